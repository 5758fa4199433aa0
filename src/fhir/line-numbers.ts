/** The line that an offset is on, and where that line starts. Lines end in CR, LF or both. */
export function lineAt(text: string, offset: number): { line: number; start: number } {
  let line = 1;
  let start = 0;
  for (let at = 0; at < offset; at++) {
    const code = text.charCodeAt(at);
    if (code !== 0x0a && (code !== 0x0d || text.charCodeAt(at + 1) === 0x0a)) continue;
    line++;
    start = at + 1;
  }
  return { line, start };
}
