/** Compiles the structures of the messages that we write. */
import { quote } from '../../common/problem.js';
import { fieldCountOf } from '../../v2/dictionary.js';
import type { Level, Place, Structure } from '../to-v2/structure.js';
import { entriesOf, fail, oneOf, textOf, type Node } from './node.js';

/** Compiles one row of the table `structures`. */
export function structureOf([key, node]: [string, Node]): Structure {
  const settings = entriesOf(node, key, ['kind', 'for', 'from', 'to', 'segments']);
  const needed = (name: string): Node => settings.get(name) ?? fail(node, `${key} needs "${name}"`);
  const optional = (name: string): string | undefined =>
    settings.has(name) ? textOf(needed(name), name) : undefined;
  const [, type, event] = /^(\w{3})\^(\w{3})(?: \(.*\))?$/.exec(key) ?? [];
  if (type === undefined || event === undefined) fail(node, 'name a structure as in OML^O21');
  const segments = needed('segments');
  const words = textOf(segments, 'segments').trim().split(/\s+/);
  const level = levelOf(words, segments);
  if (words.length > 0) fail(segments, 'a } closes no group');
  return {
    type,
    event,
    kind: oneOf(needed('kind'), 'kind', ['order', 'response', 'result']),
    request: optional('for'),
    from: optional('from') ?? '2.1',
    to: optional('to') ?? '2.9',
    level: [{ id: 'MSH', repeats: false, required: false, inner: undefined }, ...level],
  };
}

/** The segments of one group. It takes words from the list, up to the closing brace. */
function levelOf(words: string[], at: Node): Level {
  const level: Place[] = [];
  while (words.length > 0 && words[0] !== '}') {
    const word = words.shift() ?? '';
    if (word === '{') {
      const inner = levelOf(words, at);
      if (words.shift() !== '}' || inner[0] === undefined) fail(at, 'a { opens no whole group');
      level.push({ id: inner[0].id, repeats: true, required: false, inner });
      continue;
    }
    const id = word.replace(/[?*+]$/, '');
    if (!/^Z\w\w$/.test(id) && fieldCountOf(id) === undefined) {
      fail(at, `${quote(word)} is no segment`);
    }
    level.push({
      id,
      repeats: /[*+]$/.test(word),
      required: !/[?*]$/.test(word),
      inner: undefined,
    });
  }
  return level;
}
