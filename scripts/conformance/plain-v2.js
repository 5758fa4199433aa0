// A second, naive reader of v2, so that the checks share no code with what they judge.

/** Each segment's `id` and `fields[n][repetition][component]`, with escapes as they were sent. */
export function segmentsOf(bytes) {
  const text = decode(Buffer.from(bytes));
  return /<(\w+:)?MSH>/.test(text) ? xmlSegments(text) : pipeSegments(text);
}

function decode(buffer) {
  if (!buffer.subarray(0, 8).includes(0)) return buffer.toString();
  const isBigEndian = buffer[0] === 0 || buffer[0] === 0xfe;
  return new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-16le').decode(buffer);
}

function pipeSegments(text) {
  const [, field, component, repetition, escape] = /MSH([^\w\s])(.)(.)(.)/i.exec(text) ?? [];
  if (field === undefined) return [];
  return text.split(/[\r\n]+/).flatMap((line) => {
    const [head, ...rest] = line.split(field);
    const id = head.replace(/^\W+/, '').toUpperCase();
    if (!/^[A-Z][A-Z0-9]{2}$/.test(id)) return [];
    const fields = [id, ...(id === 'MSH' ? [field] : []), ...rest].map((each) =>
      each
        .replaceAll(escape === field ? '\\' : escape, '\\')
        .split(repetition)
        .map((value) => value.split(component)),
    );
    return [{ id, fields }];
  });
}

function xmlSegments(text) {
  const plain = text.replace(/(<\/?)\w+:/g, '$1');
  return [...plain.matchAll(/<([A-Z][A-Z0-9]{2})>([^]*?)<\/\1>/g)].map(([, id, body]) => {
    const fields = [];
    for (const [, n, content] of body.matchAll(
      RegExp(`<${id}\\.(\\d+)>([^]*?)</${id}\\.\\1>`, 'g'),
    )) {
      const components = content.includes('.1>') || content.includes('.2>') ? [] : [content];
      for (const [, , m, value] of content.matchAll(/<(\w+\.(\d+))>([^]*?)<\/\1>/g)) {
        components[m - 1] = value;
      }
      (fields[n] ??= []).push(
        Array.from(components, (each = '') => each.replace(/<[^>]*>|&#?\w+;/g, ' ')),
      );
    }
    return { id, fields };
  });
}
