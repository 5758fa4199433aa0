/** Checks the order of a message's segments against the grammars of the hl7-dictionary package. */
import { createRequire } from 'node:module';

const { definitions } = createRequire(import.meta.url)('hl7-dictionary');

/** Where that package is wrong or silent, the nearest version that it has right. */
const STAND_INS = {
  '2.6 ORR_O02': '2.5.1',
  // It has lost the brackets and braces of the inner groups, so that TQ1, OBX and SPM are required.
  '2.6 OML_O21': '2.5.1',
  '2.6 ORB_O28': '2.5.1',
  // It requires an OBX of every dispense.
  '2.3 RDS_O01': '2.3.1',
};

/** Up to 2.3.1 the pharmacy's ORM has a grammar of its own, with RXR and RXC, filed as RDO_O01. */
function structureOf(header, ids) {
  const named = header[8].split('^').slice(0, 2).join('_');
  return named === 'ORM_O01' && header[11] < '2.4' && ids.includes('RXO') ? 'RDO_O01' : named;
}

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
  const ids = segments.map((segment) => `${segment.slice(0, 3)} `).join('');
  const structure = structureOf(header, ids);
  const version = STAND_INS[`${header[11]} ${structure}`] ?? header[11];
  const grammar = definitions[version]?.messages[structure];
  if (grammar === undefined) return `${version} has no ${structure}`;
  const fits = new RegExp(`^${patternOf(grammar.segments.segments)}$`).test(ids);
  return fits ? undefined : `${version} ${structure}: ${ids}`;
}
