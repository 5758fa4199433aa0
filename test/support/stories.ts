/** Plays a story, a series of v2 messages, through a bridge in this process. */
import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import type { BridgeOptions } from '../../src/app/options.js';
import { describeProblem } from '../../src/common/problem.js';
import { openStore } from '../../src/store/open.js';
import { contents, runReplay } from '../replay/support.js';
import { testBridge } from './bridge.js';
import { field } from './messages.js';

/** The messages in a text that has one segment a line. Indentation and blank lines are dropped. */
export function messagesIn(text: string): string[] {
  const segments = text.split(/[\r\n]+/).map((line) => line.trimStart());
  return `${segments.filter(Boolean).join('\r')}\r`.split(/(?<=\r)(?=MSH\|)/);
}

/** The messages of `test/cases/NAME.hl7`. */
export function caseMessages(name: string): string[] {
  return messagesIn(readFileSync(new URL(`../cases/${name}.hl7`, import.meta.url), 'utf8'));
}

/**
 * Starts a bridge, in R4 unless `options.fhir` names another release, and sends it the messages.
 * The story that it gives is brought up to date by each `send`. The bridge stops with the test.
 */
export async function playStory(messages: string | readonly string[], options: BridgeOptions = {}) {
  const settings: BridgeOptions = { fhir: 'r4', ...options };
  const bridge = await testBridge(settings);
  const store = await openStore({ data: bridge.data, secondary: true });
  onTestFinished(() => store.close());

  const story = {
    bridge,
    store,
    /** The reply to each message, or '' if it asked for none. */
    replies: [] as string[],
    /** MSA-1 of each reply. */
    codes: [] as (string | undefined)[],
    /** What the log says became of each message, such as `accepted` or `flagged`. */
    outcomes: [] as string[],
    /** The errors and warnings of each message, as `OBX[2]-5: reason`. */
    warnings: [] as string[][],
    /** Every current resource by `Type/id`, in the order in which they were first written. */
    resources: {} as Awaited<ReturnType<typeof contents>>,

    /** The current resources of these types. */
    all: (...types: string[]) =>
      Object.values(story.resources).filter(({ resourceType }) => types.includes(resourceType)),
    /** The resource that a Reference points to. */
    follow: ({ reference }: { reference: string }) => story.resources[reference],

    async send(more: string | readonly string[]) {
      for (const body of typeof more === 'string' ? messagesIn(more) : more) {
        const reply = await (await bridge.get('/v2', { method: 'POST', body })).text();
        story.replies.push(reply);
        story.codes.push(field(reply, 'MSA-1'));
      }
      const { items } = await store.log.list({ oldestFirst: true, limit: 1000 });
      story.outcomes = items.map(({ outcome }) => outcome);
      story.warnings = items.map(({ problems }) => problems.map((each) => describeProblem(each)));
      story.resources = await contents(store);
    },

    /** Fails if a replay of the log would change any resource or outcome. */
    async expectReplayAgrees() {
      const { findings } = await runReplay({ ...settings, data: bridge.data }, { dryRun: true });
      expect(findings).toEqual([]);
    },
  };
  await story.send(messages);
  return story;
}

export type Story = Awaited<ReturnType<typeof playStory>>;
