/**
 * Keeps track of which observations of a report are the lines of one text. The pieces of a
 * document count as lines too, since they are replaced in the same way.
 */
import type { TextKind } from './facts.js';
import { observationSuffix } from './ids.js';
import type { TextState } from './state.js';

/** A text as a message states it. */
export interface StatedText extends TextState {
  /** The key of its first line. */
  readonly firstKey: string;
  /** Its first line has lost against the stored version of that line. */
  readonly isLate: boolean;
  /** Its first line is marked as corrected, and there is no such line to correct. */
  readonly isNewCorrection: boolean;
}

/** A report's texts after a message, and the lines that no longer count. */
export interface TextChanges {
  readonly texts: TextState[];
  /** Stored lines of the texts that the message replaces, whether or not it has them again. */
  readonly replaced: ReadonlySet<string>;
  /** Lines of a late message that the newer version of their text does not have. */
  readonly outdated: ReadonlySet<string>;
}

/** Whether a report reads as a text: it has an impression, or more lines than other results. */
export function isMadeOfText(
  texts: readonly { readonly kind: TextKind; readonly lines: readonly unknown[] }[],
  observationCount: number,
): boolean {
  const linesOf = (...kinds: TextKind[]): number =>
    texts.reduce((sum, { kind, lines }) => sum + (kinds.includes(kind) ? lines.length : 0), 0);
  if (linesOf('impression') > 0) return true;
  const lines = linesOf('prose', 'answer');
  return linesOf('prose') > 0 && lines > observationCount - lines - linesOf('file');
}

/**
 * Applies a message's texts to the stored ones. A text that starts with a stored first line
 * replaces that text whole. Any other corrects single lines, or adds to the report.
 */
export function updateTexts(
  stored: readonly TextState[],
  stated: readonly StatedText[],
): TextChanges {
  const statedLines = new Set(stated.flatMap(({ lines }) => lines));
  const storedLines = new Set(stored.flatMap(({ lines }) => lines));
  const [storedByCode, statedByCode] = [byCode(stored), byCode(stated)];
  const startsAgain = ({ lines }: TextState): boolean => statedLines.has(lines[0] ?? '');
  const restarted = stored.filter(startsAgain);
  // Where OBX-4 numbers the lines of the whole report, a later text starts under another key.
  const isSentAgain = restarted.length > 0 || stated.some((text) => text.isNewCorrection);
  const isReplaced = (text: TextState): boolean =>
    startsAgain(text) ||
    (isSentAgain &&
      (statedByCode.get(text.code)?.length ?? 0) >= (storedByCode.get(text.code)?.length ?? 0));

  const firstLines = new Set(stored.map(({ lines }) => lines[0]));
  const lateCodes = new Set(
    stated.filter((text) => text.isLate && firstLines.has(text.lines[0])).map(({ code }) => code),
  );
  const currentCodes = new Set(
    stated
      .filter((text) => !text.isLate && storedLines.has(text.lines[0] ?? ''))
      .map((t) => t.code),
  );
  const isOutdated = ({ code }: TextState): boolean =>
    lateCodes.has(code) ||
    (lateCodes.size > 0 && storedByCode.has(code) && !currentCodes.has(code));

  const outdated = stated.filter(isOutdated).flatMap(({ lines }) => lines);
  const replaced = new Set(stored.filter((text) => isReplaced(text) && !isOutdated(text)));
  const kept = stored.filter((text) => !replaced.has(text));
  const keptLines = new Set(kept.flatMap(({ lines }) => lines));
  const added = stated
    .filter((text) => !isOutdated(text))
    .map(({ code, kind, lines }) => ({ code, kind, lines: lines.filter((l) => !keptLines.has(l)) }))
    .filter(({ lines }) => lines.length > 0);
  return {
    texts: inReadingOrder(stored, replaced, added),
    replaced: new Set([...replaced].flatMap(({ lines }) => lines)),
    outdated: new Set(outdated.filter((line) => !storedLines.has(line))),
  };
}

/** A new text takes the place of the one that it replaces. Any other comes last. */
function inReadingOrder(
  stored: readonly TextState[],
  replaced: ReadonlySet<TextState>,
  added: readonly TextState[],
): TextState[] {
  if (replaced.size === stored.length) return [...added];
  const waiting = byCode(added.toReversed());
  const placed = stored.flatMap((text) =>
    replaced.has(text) ? (waiting.get(text.code)?.pop() ?? []) : text,
  );
  const isPlaced = new Set(placed);
  return [...placed, ...added.filter((text) => !isPlaced.has(text))];
}

function byCode<T extends TextState>(texts: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const text of texts) {
    const group = groups.get(text.code);
    if (group === undefined) groups.set(text.code, [text]);
    else group.push(text);
  }
  return groups;
}

/** A key as `ObservationFacts` has it: the code, the sub-id, and the occurrence. */
const KEY = /^(.*\^)?([^^]*)\^(\d+)$/s;

/**
 * Finds the texts of a report that version 0.1.0 stored, which did not record them. An
 * observation's id is a hash of its key, so the lines are found by trying the keys that follow.
 */
export function recoverTexts(
  reportSuffix: string,
  suffixes: readonly string[],
  stated: readonly StatedText[],
): TextState[] {
  const positions = new Map(suffixes.map((suffix, n) => [suffix, n]));
  const taken = new Set<string>();
  const searched = new Set<string>();
  const texts = stated.flatMap(({ code, kind, firstKey }): TextState[] => {
    const [, stem = '', subId = '', occurrence = '1'] = KEY.exec(firstKey) ?? [];
    const suffixOf = (sub: string, n: number): string =>
      observationSuffix(reportSuffix, `${stem}${sub}^${n}`);
    let [sub, n] = [subId, Number(occurrence)];
    if (!positions.has(suffixOf(sub, n)) && /^\d+$/.test(sub) && !searched.has(stem)) {
      searched.add(stem);
      sub = String(suffixes.findIndex((_, at) => positions.has(suffixOf(String(at + 1), 1))) + 1);
    }
    const lines: string[] = [];
    for (let line = suffixOf(sub, n); positions.has(line) && !taken.has(line);) {
      lines.push(line);
      taken.add(line);
      const next = suffixes[(positions.get(line) ?? 0) + 1];
      const nextSub = sub.replace(/\d+$/, (digits) =>
        String(+digits + 1).padStart(digits.length, '0'),
      );
      if (next === suffixOf(nextSub, 1)) [sub, n] = [nextSub, 1];
      else n++;
      line = suffixOf(sub, n);
    }
    return lines.length > 0 ? [{ code, kind, lines }] : [];
  });
  return texts;
}
