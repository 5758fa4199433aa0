/** What one group of a result message tells the ledger about its report. */
import { extended } from '../../common/extended.js';
import { mapPausably, type Pausable } from '../../common/pausable.js';
import type {
  ObservationFacts,
  OrganismName,
  ReportFacts,
  Stage,
  TextFacts,
} from '../../ledger/facts.js';
import { STAGES } from '../../ledger/facts.js';
import type { CompiledTables } from '../plan.js';
import type { FactReader } from './fact-reader.js';
import { namedBy, type ObservationContents } from './observation-content.js';
import { bareContext } from './scope.js';

/** `occurrences` spans the order, so a report that is sent in two groups loses no OBX. */
export function* reportOf(
  plan: CompiledTables,
  reader: FactReader,
  contents: ObservationContents,
  occurrences: Map<string, number>,
): Pausable<ReportFacts> {
  const followed = reader.text('followsUp');
  const key = `${reader.text('reportKey')}^${followed}`;
  const number = reader.text('reportNumber');
  const name = `${number}^${key}`;
  const readers = contents.readers;
  const stages = yield* mapPausably(readers, (own) => stageOf(own.code('observationStage')));
  const stated = statedStage(plan, reader, stages);
  const observations = yield* mapPausably(readers, (own, n): ObservationFacts => ({
    key: counted(own.text('observationKey'), occurrences, name),
    stage: stages[n] ?? stated ?? 'preliminary',
  }));
  const hasContents = contents.texts.length + contents.files.length > 0;
  return {
    key,
    number,
    stage: stated ?? sumOf(observations.map(({ stage }) => stage)),
    isStageImplied: stated === undefined || undefined,
    observedAt: reader.minute('observedAt'),
    issuedAt: reader.time('issuedAt'),
    followsUp: followed !== '',
    observations,
    ...(hasContents && { texts: textsOf(contents), documents: documentsOf(contents) }),
    ...cultureOf(reader, contents),
  };
}

/** The stage by the rules of `report-stage-rules`, else by the report's own status. */
function statedStage(
  plan: CompiledTables,
  reader: FactReader,
  stages: readonly (Stage | undefined)[],
): Stage | undefined {
  const own = stageOf(reader.code('reportStage'));
  if (stages.length === 0) return own;
  const known = stages.filter((stage) => stage !== undefined);
  const { context, group } = reader.scope;
  const variables = extended(context.variables, {
    stage: known.length > 0 ? sumOf(known) : undefined,
    deletes: known.includes('deleted') ? 'yes' : undefined,
  });
  const scope = reader.scope.in(group, bareContext(variables));
  return stageOf(scope.firstRule(plan.stageRules)?.result ?? '') ?? own;
}

/** The stage that a code table gave, if it gave one. */
export function stageOf(code: string): Stage | undefined {
  return STAGES.find((stage) => stage === code);
}

/** What a report's observations add up to, for one that states no status of its own. */
export function sumOf(stages: readonly Stage[]): Stage {
  if (stages.every((stage) => stage === 'pending')) return 'pending';
  if (stages.every((stage) => stage === 'cancelled')) return 'cancelled';
  if (stages.includes('pending') || stages.includes('preliminary')) return 'preliminary';
  return stages.includes('corrected') || stages.includes('deleted') ? 'corrected' : 'final';
}

/** The key with the number of times that it has now been seen within `among`. */
export function counted(key: string, occurrences: Map<string, number>, among = ''): string {
  const seen = `${among}\r${key}`;
  const occurrence = (occurrences.get(seen) ?? 0) + 1;
  occurrences.set(seen, occurrence);
  return `${key}^${occurrence}`;
}

function textsOf({ texts, files, readers }: ObservationContents): TextFacts[] {
  const seen = new Set<number>();
  const pieces = files.flatMap(({ observations }): TextFacts[] => {
    const lines = observations.filter((n) => n >= 0 && seen.size < seen.add(n).size);
    const code = readers[lines[0] ?? -1]?.text('observationCode');
    return code === undefined ? [] : [{ code: `file ${code}`, kind: 'file', lines }];
  });
  return [...texts, ...pieces];
}

function documentsOf({ files }: ObservationContents): ReportFacts['documents'] {
  const hashes = new Map<number, string[]>();
  for (const { observations, variables, isDocument } of files) {
    const [first = -1] = observations;
    if (isDocument) hashes.set(first, [...(hashes.get(first) ?? []), variables.hash]);
  }
  return [...hashes].map(([observation, hashes]) => ({ observation, hashes }));
}

/** The result that a report follows up (OBR-26), if it names one. */
export function parentResultOf(reader: FactReader): OrganismName | undefined {
  const [code, subId] = [reader.text('parentCode'), reader.text('parentSubId')];
  if (code === '' && subId === '') return undefined;
  return { code: code || undefined, alternateCode: reader.text('parentAlternateCode'), subId };
}

/**
 * A susceptibility names its organism in one of three ways: its panel's OBR-26, an OBX-4 that it
 * shares with the organism, or by following the organism where neither has an OBX-4.
 */
function cultureOf(
  reader: FactReader,
  { readers, contents }: ObservationContents,
): Pick<ReportFacts, 'organisms' | 'susceptibilities' | 'panelOf'> | undefined {
  const parent = parentResultOf(reader);
  const isPanel = namedBy(reader, 'reportWords') === 'susceptibility';
  if (parent === undefined && !isPanel && !contents.includes('organism')) return undefined;
  const isSusceptibility = (own: FactReader): boolean =>
    own.lookUp('susceptibility', own.text('susceptibility')) !== undefined ||
    namedBy(own, 'observationWords') === 'susceptibility';
  if (parent !== undefined && (isPanel || readers.some(isSusceptibility))) {
    const susceptibilities = readers.map((_, observation) => ({ observation, organism: parent }));
    return { susceptibilities, panelOf: parent };
  }

  const organisms = readers.flatMap((own, observation) => {
    if (contents[observation] !== 'organism') return [];
    return { observation, code: own.text('observationCode'), subId: own.text('observationSubId') };
  });
  const bySubId = new Map(organisms.toReversed().map((each) => [each.subId, each.observation]));
  bySubId.delete('');
  const susceptibilities = readers.flatMap((own, observation) => {
    const subId = own.text('observationSubId');
    if (contents[observation] === 'organism') {
      if (subId === '') bySubId.set('', observation);
      return [];
    }
    if (!isSusceptibility(own)) return [];
    // Under organism 2, the drugs may be numbered 2.1, 2.2 and so on.
    const organism = bySubId.get(subId) ?? bySubId.get(subId.replace(/\.[^.]*$/, ''));
    if (organism !== undefined) return { observation, organism };
    return subId === '' ? [] : { observation, organism: { subId } };
  });
  return { organisms, susceptibilities };
}
