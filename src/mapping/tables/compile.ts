/** Checks the tables of a release and compiles them into the form that the engine runs. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { modelOf } from '../../fhir/model.js';
import type { Release } from '../../fhir/resource.js';
import { ORDER_STATUSES, STAGES } from '../../ledger/facts.js';
import type { CodeMap } from '../code-map.js';
import { CONTENT_KINDS } from '../from-v2/observation-content.js';
import type { MessageType } from '../mapper.js';
import { FACTS, type Fact, type CompiledTables, type Rule } from '../plan.js';
import { Profiles } from '../profiles.js';
import { Catalogue } from './catalogue.js';
import { compileClinicalFields } from './clinical-values.js';
import { TEXT } from './constants.js';
import { defineTables } from './definitions.js';
import type { Layered } from './layers.js';
import { entriesOf, fail, oneOf, textOf, type Entries, type Node, type Origin } from './node.js';
import { conditionOf } from './shapes.js';
import { structureOf } from './structures.js';
import { parseSource } from './syntax.js';
import { parseCondition } from './conditions.js';

interface Options {
  /** Whether a file is a site's. An unused table is a fault there, but not among the shipped ones. */
  readonly isSite: (origin: Origin) => boolean;
  readonly lazily: boolean;
}

/** Compiles the tables, and throws a BridgeError with the file and line of the first fault. */
export function compile(
  release: Release,
  layered: Layered,
  { isSite, lazily }: Options,
): CompiledTables {
  const catalogue = new Catalogue(modelOf(release), layered);
  const part = (table: string, name: string): Entries =>
    entriesOf(entriesOf(catalogue.table(table), `table ${table}`, [name]).get(name), name);
  const codes = (name: string): CodeMap =>
    catalogue.codes({ ...catalogue.table(name), value: name }, TEXT);
  defineTables(catalogue, lazily);
  const plan: CompiledTables = {
    release,
    model: catalogue.model,
    messageTypes: new Map([...part('messages', 'types')].map(messageType)),
    facts: factsOf(catalogue, part('ledger', 'facts')),
    requestRules: [...part('request-kind', 'rules')].map((row) => ruleOf(row)),
    statusRules: [...part('order-status', 'rules')].map((row) => ruleOf(row, ORDER_STATUSES)),
    stageRules: [...part('report-stage-rules', 'rules')].map((row) => ruleOf(row, STAGES)),
    contentRules: [...part('observation-content', 'rules')].map((row) =>
      ruleOf(row, CONTENT_KINDS),
    ),
    categoryRules: [...part('report-category', 'rules')].map((row) => ruleOf(row)),
    contentTypes: codes('content-types'),
    documentTypes: codes('document-types'),
    profiles: layered.tables.has('profiles')
      ? new Profiles(part('profiles', 'types'), catalogue.model)
      : undefined,
    refusals: codes('refusals'),
    structures: [...part('structures', 'types')].map(structureOf),
    fixedFields: codes('fixed-fields'),
    requestControls: codes('request-controls'),
    otherStatuses: codes('other-statuses'),
    draftMarks: codes('draft-marks'),
    negations: codes('negations'),
    roles: codes('roles'),
    clinicalFields: compileClinicalFields(part('clinical-values', 'fields')),
    codingSystems: codes('coding-systems'),
    isFromOverlay: isSite,
    resources: [...catalogue.resources.values()],
    datatypes: [...catalogue.datatypes.values()],
  };
  for (const [name, node] of catalogue.unused()) {
    if (!isSite(node)) continue;
    const others = [...catalogue.names()].filter((other) => other !== name);
    const hint = suggest(name, others) || '; a new resource table needs "per:"';
    fail(node, `${release} has no table ${quote(name)}, and no row uses this one${hint}`);
  }
  return plan;
}

function messageType([key, node]: [string, Node]): [string, MessageType] {
  const settings = entriesOf(node, `the message type ${key}`, ['kind', 'family', 'reply', 'body']);
  const needed = (name: string): Node => settings.get(name) ?? fail(node, `${key} needs a ${name}`);
  const kind = oneOf(needed('kind'), 'kind', ['order', 'response', 'result', 'adt']);
  const family = textOf(needed('family'), 'family');
  const reply = settings.get('reply');
  if (reply === undefined) return [key, { kind, family }];
  const [type, event, structure = `${type}_${event}`] = textOf(reply, 'reply').split('^');
  if (!type || !event) fail(reply, 'write the reply as MSH-9 does, such as ORL^O22');
  const body = textOf(needed('body'), 'body')
    .split(/\s+/)
    .map((place) => ({ ids: place.replace(/\?$/, '').split('/'), optional: place.endsWith('?') }));
  return [key, { kind, family, reply: { type, event, structure, body } }];
}

function factsOf(catalogue: Catalogue, rows: Entries): CompiledTables['facts'] {
  const ledger = catalogue.table('ledger');
  entriesOf({ ...ledger, value: rows }, 'the ledger', FACTS);
  const facts = FACTS.map((name): [string, Fact] => {
    const node = rows.get(name) ?? fail(ledger, `the ledger needs a row for ${name}`);
    const settings =
      typeof node.value === 'string' ? undefined : entriesOf(node, name, ['from', 'table']);
    const table = settings?.get('table');
    const source = parseSource(settings?.get('from') ?? node, undefined);
    const origin = { file: node.file, line: node.line };
    return [name, { origin, source, codes: table && catalogue.codes(table, TEXT) }];
  });
  return Object.fromEntries(facts) as CompiledTables['facts'];
}

function ruleOf([condition, node]: [string, Node], results?: readonly string[]): Rule {
  const settings =
    typeof node.value === 'string' ? undefined : entriesOf(node, 'a rule', ['is', 'back', 'with']);
  const [back, result = node] = [settings?.get('back'), settings?.get('is')];
  return {
    origin: { file: node.file, line: node.line },
    when: condition === 'otherwise' ? [[]] : parseCondition(condition, node),
    result: results ? oneOf(result, 'the result', results) : textOf(result, 'the result'),
    back: back?.value === 'always' ? [[]] : conditionOf(back),
    with: conditionOf(settings?.get('with'))?.flat() ?? [],
  };
}
