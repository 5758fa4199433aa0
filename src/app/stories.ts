/**
 * Plays stories for `orderbridge test`: each through the real intake, on an empty store of its own.
 */
import type { RuleRun } from '../cds/decision/message-screening.js';
import type { ScreeningRules } from '../cds/decision/screening-rules.js';
import { BridgeError, describeProblem } from '../common/problem.js';
import { fromJson } from '../fhir/json.js';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import type { Element, Release, Resource } from '../fhir/resource.js';
import { isElement } from '../fhir/values.js';
import { Intake } from '../inbound/v2/intake.js';
import { loadMapper, tableOptionsOf, type TableMapper } from '../mapping/load.js';
import type { Receipt } from '../pipeline/receipt.js';
import { eachItem } from '../store/paging.js';
import type { Store } from '../store/store.js';
import type { FileItem } from '../v2/file.js';
import { parse } from '../v2/parse.js';
import { readingOptions } from './configuration.js';
import { withScratchStore } from './scratch-store.js';
import type { Settings } from './settings.js';

/** What is saved beside a story, and compared at the next run. Its form is public. */
export type StoryResult = {
  readonly fhir: Release;
  /** For each message: its outcome, its reply without the MSH, its warnings and its verdicts. */
  readonly messages: Element[];
  /** As they stand at the end, by `Type/id`. */
  readonly resources: Record<string, Resource>;
};

/** What came of one story. */
export interface PlayedStory {
  readonly result: StoryResult;
  /** For each message, every run of a rule on its orders. */
  readonly ruleRuns: readonly (readonly RuleRun[])[];
}

/** Plays any number of stories with one loading of the tables and modules. */
export class StoryPlayer {
  private constructor(
    private readonly settings: Settings,
    private readonly mapper: TableMapper,
    private readonly rules: ScreeningRules | undefined,
  ) {}

  /** Loads the tables and modules. The caller closes it. @throws BridgeError */
  static async open(settings: Settings, warn: (text: string) => void): Promise<StoryPlayer> {
    const mapper = loadMapper({
      release: settings.fhir ?? DEFAULT_RELEASE,
      ...tableOptionsOf(settings),
    });
    if (!settings.modules?.length) return new StoryPlayer(settings, mapper, undefined);
    const { loadRules } = await import('./modules.js');
    const rules = await loadRules(settings, mapper, (problem) => warn(describeProblem(problem)));
    return new StoryPlayer(settings, mapper, rules);
  }

  play(items: AsyncIterable<FileItem>, source: string): Promise<PlayedStory> {
    const { settings, mapper, rules } = this;
    return withScratchStore(mapper.release, async (store) => {
      let runs: RuleRun[] = [];
      const screener = rules?.screenerFor({ store, mapper, onRun: (run) => runs.push(run) });
      const intake = new Intake({ ...readingOptions(settings, mapper), store, screener });
      const [messages, ruleRuns]: [Element[], RuleRun[][]] = [[], []];
      for await (const item of items) {
        ruleRuns.push((runs = []));
        const { bytes, charset, error: refusal } = item;
        const receivedAt = this.receiptTimeOf(item);
        const origin = { door: 'drop', source, peer: '', charset, refusal, receivedAt } as const;
        messages.push(summaryOf(await intake.receive(bytes, origin), runs));
      }
      const resources = await currentResources(store);
      return { result: { fhir: mapper.release, messages, resources }, ruleRuns };
    });
  }

  async close(): Promise<void> {
    await this.rules?.close();
  }

  /**
   * A message counts as received when it was sent, so that a rule's `Now()` is the same at every
   * run.
   */
  private receiptTimeOf({ bytes, charset }: FileItem): number {
    const { limits, timezone } = this.settings;
    try {
      const { sentAt } = this.mapper.read(parse(bytes, { charset, limits }), { timezone }).facts;
      return Math.min(sentAt ?? Infinity, Date.now());
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      return Date.now();
    }
  }
}

function summaryOf({ outcome, replies, problems }: Receipt, runs: readonly RuleRun[]): Element {
  // A reply's MSH has the time and a new control id.
  const reply = replies.flatMap((bytes) =>
    parse(bytes)
      .segments.slice(1)
      .map(({ text }) => text),
  );
  const verdicts = runs.flatMap(({ module, orderNumber, shadow, verdict }) =>
    verdict ? { module, order: orderNumber, ...verdict, shadow: shadow || undefined } : [],
  );
  const warnings = problems.map((problem) => describeProblem(problem));
  const lists = Object.entries({ reply, warnings, verdicts }).filter(([, list]) => list.length > 0);
  return { outcome, ...Object.fromEntries(lists) };
}

async function currentResources(store: Store): Promise<Record<string, Resource>> {
  const newest = new Map<string, string | undefined>();
  for await (const { type, id, json } of eachItem((paging) => store.history(paging))) {
    if (!newest.has(`${type}/${id}`)) newest.set(`${type}/${id}`, json);
  }

  const resources: Record<string, Resource> = {};
  for (const [reference, json] of [...newest].sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (json !== undefined) resources[reference] = withoutVersion(fromJson(json) as Resource);
  }
  return resources;
}

function withoutVersion(resource: Resource): Resource {
  if (!isElement(resource.meta)) return resource;
  const kept = Object.entries(resource.meta).filter(
    ([name]) => name !== 'versionId' && name !== 'lastUpdated',
  );
  return { ...resource, meta: kept.length > 0 ? Object.fromEntries(kept) : undefined };
}
