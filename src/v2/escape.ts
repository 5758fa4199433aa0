/** Escape sequences in text fields (HL7 v2.5.1, section 2.7). */
import { decodeFragment } from './charset.js';
import { NO_DELIMITER, type Delimiters } from './delimiters.js';
import { decodeIso2022Jp } from './iso-2022-jp.js';
import { TextBuilder } from './text-builder.js';

const ESC = 0x1b;
const HEX = /^X[0-9A-Fa-f]+$/;
const CHARSET_SWITCH = /^(?:C[0-9A-Fa-f]{4}|M[0-9A-Fa-f]{4}(?:[0-9A-Fa-f]{2})?)$/;
const FORMATTING = /^\.(br|sp|ce|sk|fi|nf|in|ti) ?([+-]?\d{1,3})?$/i;
/** Caps `\.sp n\` and `\.sk n\`, so that text cannot grow much beyond its source. */
const MAX_SPACING = 20;

/** Escapes text so that `unescapeText` gives it back, wherever in a segment it stands. */
export function escapeText(text: string, delimiters: Delimiters): string {
  // Sent bare, two quotes would be the null that clears a field.
  if (text === '""') return `${delimiters.escape}X2222${delimiters.escape}`;
  const special = specialCharacters(delimiters);
  let escaped: TextBuilder | undefined;
  let done = 0;
  special.lastIndex = 0;
  while (special.test(text)) {
    const at = special.lastIndex - 1;
    escaped ??= new TextBuilder();
    escaped.add(text.slice(done, at));
    escaped.add(delimiters.escape + sequenceFor(text.charAt(at), delimiters) + delimiters.escape);
    done = at + 1;
  }
  return escaped === undefined ? text : escaped.toString() + text.slice(done);
}

const patterns = new WeakMap<Delimiters, RegExp>();

/**
 * Matches what must be escaped: delimiters, control characters, a final space, and the `|` of a
 * quoted MSH.
 */
function specialCharacters(delimiters: Delimiters): RegExp {
  let pattern = patterns.get(delimiters);
  if (pattern === undefined) {
    const { field, escape, subcomponent, encodingCharacters } = delimiters;
    const marks = (field + escape + subcomponent + encodingCharacters).replace(/[\\\]^-]/g, '\\$&');
    pattern = new RegExp(`[${marks}\\x00-\\x1f\\x7f]| $|(?<=MSH)\\|`, 'g');
    patterns.set(delimiters, pattern);
  }
  return pattern;
}

function sequenceFor(character: string, delimiters: Delimiters): string {
  const { field, component, repetition, escape, subcomponent, encodingCharacters } = delimiters;
  if (character === field) return 'F';
  if (character === component) return 'S';
  if (character === repetition) return 'R';
  if (character === escape) return 'E';
  if (character === subcomponent && character !== NO_DELIMITER) return 'T';
  if (character === encodingCharacters[4]) return 'P';
  if (character === '\n' && field !== '.' && !encodingCharacters.includes('.')) return '.br';
  return `X${Buffer.from(character).toString('hex').toUpperCase()}`;
}

/**
 * The text that a field, component or subcomponent stands for. `charset` is that of the bytes in
 * `\X..\`. What is no known sequence, such as the backslashes of a path, stays as it was sent.
 */
export function unescapeText(raw: string, delimiters: Delimiters, charset = 'utf-8'): string {
  const { escape } = delimiters;
  let open = raw.indexOf(escape);
  if (open === -1) return raw;
  const text = new TextBuilder();
  let done = 0;
  while (open !== -1) {
    const close = raw.indexOf(escape, open + 1);
    if (close === -1) break;
    const sequence = raw.slice(open + 1, close);
    let end = close + 1;
    let meaning = meaningOf(sequence, delimiters);
    if (meaning === undefined && isHex(sequence)) {
      [meaning, end] = readBytes(raw, open, escape, charset);
    } else if (meaning === undefined && CHARSET_SWITCH.test(sequence)) {
      [meaning, end] = readSwitched(raw, sequence, end, escape);
    }
    if (meaning === undefined) {
      // Skip a local sequence (\Z…\) whole. Otherwise the first backslash was only text, and the
      // second may start a sequence.
      open = /^Z\w*$/.test(sequence) ? raw.indexOf(escape, end) : close;
      continue;
    }
    text.add(raw.slice(done, open) + meaning);
    done = end;
    open = raw.indexOf(escape, end);
  }
  return text.toString() + raw.slice(done);
}

function isHex(sequence: string): boolean {
  return sequence.length % 2 === 1 && HEX.test(sequence);
}

function meaningOf(sequence: string, delimiters: Delimiters): string | undefined {
  switch (sequence) {
    case 'F':
      return delimiters.field;
    case 'S':
      return delimiters.component;
    case 'R':
      return delimiters.repetition;
    case 'E':
      return delimiters.escape;
    case 'T':
      return delimiters.subcomponent === NO_DELIMITER ? '&' : delimiters.subcomponent;
    case 'P':
      return delimiters.encodingCharacters[4] ?? '#';
    case '.br':
      return '\n';
    // Highlighting has no form in plain text.
    case 'H':
    case 'N':
      return '';
    default:
      return formatting(sequence);
  }
}

function formatting(sequence: string): string | undefined {
  const [, command, argument = '1'] = FORMATTING.exec(sequence) ?? [];
  if (command === undefined) return undefined;
  const count = Math.min(Math.max(Number(argument), 1), MAX_SPACING);
  switch (command.toLowerCase()) {
    case 'br':
    case 'ce':
      return '\n';
    case 'sp':
      return '\n'.repeat(count);
    case 'sk':
      return ' '.repeat(count);
    default:
      return '';
  }
}

/** Reads neighbouring `\X..\` together: senders write one character's bytes in several. */
function readBytes(raw: string, open: number, escape: string, charset: string): [string, number] {
  const digits = new TextBuilder();
  let end = open;
  while (raw[end] === escape) {
    const close = raw.indexOf(escape, end + 1);
    if (close === -1 || !isHex(raw.slice(end + 1, close))) break;
    digits.add(raw.slice(end + 2, close));
    end = close + 1;
  }
  return [decodeFragment(Buffer.from(digits.toString(), 'hex'), charset), end];
}

/**
 * Reads `\C..\` or `\M..\`, which switch the character set (ISO 2022). After a switch to a Japanese
 * set, the text is pairs of bytes.
 */
function readSwitched(
  raw: string,
  sequence: string,
  start: number,
  escape: string,
): [string, number] {
  if (!/^M(?:244[02]|242844)$/.test(sequence)) return ['', start];
  let end = start;
  while (end < raw.length && !isSwitchAt(raw, end, escape)) end++;
  const switched = raw.slice(start, end);
  if (/[^!-~]/.test(switched)) return ['', start];
  const bytes = [Buffer.of(ESC), Buffer.from(sequence.slice(1), 'hex'), Buffer.from(switched)];
  return [decodeIso2022Jp(Buffer.concat(bytes)), end];
}

function isSwitchAt(raw: string, at: number, escape: string): boolean {
  return raw[at] === escape && CHARSET_SWITCH.test(raw.slice(at + 1, at + 6));
}
