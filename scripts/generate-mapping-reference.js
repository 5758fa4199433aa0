// Writes docs/reference/ from the tables in mappings/. Run it after a build.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { toJson } from '../dist/fhir/json.js';
import { RELEASES } from '../dist/fhir/resource.js';
import { tokensOf } from '../dist/mapping/code-map.js';
import { conditionText, sourceText } from '../dist/mapping/explain/notation.js';
import { loadMapper } from '../dist/mapping/load.js';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The text of each page, by its path in the project. */
export function referencePages() {
  const releases = RELEASES.filter((release) => existsSync(inProject(`mappings/${release}`)));
  return new Map(releases.map((release) => [`docs/reference/${release}.md`, pageOf(release)]));
}

function pageOf(release) {
  const { plan } = loadMapper({ release });
  const codeMaps = new Map();
  const resources = plan.resources.map((each) => section(each, codeMaps));
  const datatypes = plan.datatypes.map((each) => section(each, codeMaps));
  const types = [...plan.messageTypes].map(([type, { kind, family, reply }]) => [
    code(type),
    kind,
    family,
    code(reply ? `${reply.type}^${reply.event}` : 'ACK'),
  ]);
  const rules = plan.statusRules.map(({ when, result }) => [code(conditionText(when)), result]);
  const blocks = [
    `# Mapping reference: ${release}`,
    'Generated from the tables by `node scripts/generate-mapping-reference.js`. ' +
      '[Mappings](../mappings.md) explains the notation, and how a site changes a row.',
    '[Resources](#resources) · [Data types](#data-types) · [Order status](#order-status) · ' +
      '[Codes](#codes) · [Messages](#messages)',
    ...['## Resources', ...resources, '## Data types', ...datatypes],
    ...['## Order status', 'The first rule that holds decides.', table(['If', 'Status'], rules)],
    ...['## Codes', ...[...codeMaps.keys()].sort().map((name) => codeSection(codeMaps.get(name)))],
    ...['## Messages', table(['MSH-9', 'Kind', 'Family', 'Reply'], types)],
  ];
  return `${blocks.join('\n\n')}\n`;
}

function section({ name, shape, per, reads, when }, codeMaps) {
  const source = per === undefined || per === 'value' ? reads.join(', ') : `each ${per}`;
  const condition = when ? `, if ${code(conditionText(when))}` : '';
  const rows = table(['Row', 'From', 'Notes', 'File'], rowsOf(shape, '', codeMaps));
  return `### ${name}\n\n${shape.type.name} from ${source}${condition}.\n\n${rows}`;
}

function rowsOf({ rows }, above, codeMaps) {
  return rows.flatMap((row) => {
    const { key, producer, origin } = row;
    const readers = (producer.source ?? []).flatMap(({ paths }) => paths.map((p) => p.reader));
    for (const { codes } of readers) if (codes) codeMaps.set(codes.name, codes);
    const file = origin.file.replaceAll('\\', '/');
    const link = `[${file.replace('mappings/', '')}](../../${file})`;
    const line = [code(above + key), fromOf(producer), notesOf(row, readers).join('; '), link];
    const inner = producer.shape ? rowsOf(producer.shape, `${above}${key} › `, codeMaps) : [];
    return [line, ...inner];
  });
}

function fromOf(producer) {
  switch (producer.kind) {
    case 'read': {
      const paths = (each) => ({ ...each, paths: each.paths.map(({ path }) => path) });
      return code(sourceText(producer.source.map(paths)));
    }
    case 'constant':
      return `fixed: ${valueText(producer.value)}`;
    case 'follow':
      return `link to ${producer.tables.map(({ name }) => name).join(', ')}`;
    default:
      return '';
  }
}

function notesOf(row, readers) {
  const notes = [
    row.under && `under ${row.under.map(({ text }) => text).join(' or ')}`,
    row.each && `each ${row.each.map(({ text }) => text).join(' or ')}`,
    row.when && `if ${code(conditionText(row.when))}`,
    ...readers.map(readerText),
    row.producer.system && `system ${row.producer.system}`,
    row.with && `with ${code(toJson(row.with))}`,
    row.otherwise !== undefined && `else ${valueText(row.otherwise)}`,
    !row.writes && 'not written back',
  ];
  return [...new Set(notes.filter(Boolean))];
}

function readerText({ kind, codes, table, name, leaf }) {
  if (kind === 'codes') return `codes [${codes.name}](#${codes.name.toLowerCase()})`;
  if (kind === 'primitive') return name !== leaf.type && `as ${name}`;
  return `${kind === 'link' ? 'link to' : 'as'} ${table.name}`;
}

function codeSection({ name, rows }) {
  const codesFor = new Map();
  for (const row of rows) {
    const value = valueText(row.value);
    codesFor.set(value, [...(codesFor.get(value) ?? []), code(row.code)]);
  }
  const lines = [...codesFor].map(([value, codes]) => [codes.join(' '), value]);
  return `### ${name}\n\n${table(['v2', 'FHIR'], lines)}`;
}

function valueText(value) {
  return code(tokensOf(value).join(', '));
}

function code(text) {
  return `\`${text}\``;
}

/** Not padded, so that a change to one row changes one line. */
function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  const lines = [headings, headings.map(() => '---'), ...rows].map(line);
  return ['<!-- prettier-ignore -->', ...lines].join('\n');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(inProject('docs/reference'), { recursive: true });
  for (const [path, text] of referencePages()) writeFileSync(inProject(path), text);
}
