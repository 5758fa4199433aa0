/** Checks the order of a message's segments against the grammars of the hl7-dictionary package. */
import { createRequire } from 'node:module';

const { definitions } = createRequire(import.meta.url)('hl7-dictionary');

/** Where that package is wrong or silent, the nearest version that it has right. */
const STAND_INS = { '2.6 ORR_O02': '2.5.1' };

function patternOf(items) {
  return items
    .map(({ name, children, compounds, min, max }) => {
      const choices = compounds?.map((each) => `${each.name} `).join('|');
      const body = children ? patternOf(children) : (choices ?? `${name} `);
      return `(?:${body})${max === 1 ? (min ? '' : '?') : min ? '+' : '*'}`;
    })
    .join('');
}

/** Undefined if the message follows its version's grammar; else what it has. */
export function grammarFault(text) {
  const segments = text.split('\r').filter(Boolean);
  const header = segments[0].split('|');
  const structure = header[8].split('^').slice(0, 2).join('_');
  const version = STAND_INS[`${header[11]} ${structure}`] ?? header[11];
  const grammar = definitions[version]?.messages[structure];
  if (grammar === undefined) return `${version} has no ${structure}`;
  const ids = segments.map((segment) => `${segment.slice(0, 3)} `).join('');
  const fits = new RegExp(`^${patternOf(grammar.segments.segments)}$`).test(ids);
  return fits ? undefined : `${version} ${structure}: ${ids}`;
}
