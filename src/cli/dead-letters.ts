import { InvalidArgumentError, type Command } from 'commander';
import { eachItem } from '../store/paging.js';
import type { Delivery, Store } from '../store/store.js';
import { operatorName } from './operator.js';
import { addStoreOptions, storeFrom, type StoreFlags } from './store-options.js';
import { UsageError } from './usage.js';

interface Flags extends StoreFlags {
  readonly destination?: string;
  readonly all?: boolean;
  readonly json?: boolean;
  readonly stuck?: boolean;
}

const ACTIONS = {
  retry: { description: 'send dead letters again', done: 'will be sent again' },
  dismiss: { description: 'give dead letters up, and let their orders go on', done: 'dismissed' },
} as const;

export function define(program: Command): void {
  const group = program
    .command('dead-letters')
    .description('list, retry or dismiss the deliveries that a destination refused');
  withOptions(group.command('list', { isDefault: true }))
    .description("show each dead letter with the peer's reason, oldest first")
    .option('--json', 'one JSON object a line')
    .action((flags: Flags) => usingStore(flags, (store) => list(store, flags)));
  for (const action of ['retry', 'dismiss'] as const) {
    withOptions(group.command(action))
      .description(ACTIONS[action].description)
      .argument('[id...]', 'as list shows them', collectId)
      .option('--all', 'every dead letter, or every one of --destination')
      .action((ids: number[], flags: Flags) => {
        if (ids.length > 0 === (flags.all === true)) {
          throw new UsageError(`give the ids of the dead letters to ${action}, or --all`);
        }
        if (ids.length > 0 && (flags.destination !== undefined || flags.stuck)) {
          throw new UsageError(
            `--${flags.stuck ? 'stuck' : 'destination'} goes with --all, and not with ids`,
          );
        }
        return usingStore(flags, (store) => act(store, action, ids, flags));
      });
  }
}

function withOptions(command: Command): Command {
  return addStoreOptions(command)
    .option('--destination <name>', 'only those of this destination')
    .option('--stuck', 'the deliveries that keep failing, in place of the dead letters');
}

function collectId(text: string, earlier: number[] = []): number[] {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('An id is a whole number.');
  return [...earlier, Number(text)];
}

async function usingStore(flags: Flags, work: (store: Store) => Promise<void>): Promise<void> {
  const { openStore } = await import('../store/open.js');
  const store = await openStore({ ...(await storeFrom(flags)), secondary: true });
  await work(store).finally(() => store.close());
}

async function deadLetters(store: Store, { destination, stuck }: Flags): Promise<Delivery[]> {
  const filter = {
    state: stuck ? 'waiting' : 'dead',
    stuck,
    destination,
    oldestFirst: true,
  } as const;
  const letters: Delivery[] = [];
  for await (const letter of eachItem((paging) => store.outbox.list({ ...filter, ...paging }))) {
    letters.push(letter);
  }
  if (letters.length === 0) {
    process.stderr.write(`There are no ${stuck ? 'stuck deliveries' : 'dead letters'}.\n`);
  }
  return letters;
}

async function list(store: Store, flags: Flags): Promise<void> {
  const letters = await deadLetters(store, flags);
  for (const { id, destination, messageId, orderIds, updatedAt, reason } of letters) {
    const refusedAt = new Date(updatedAt).toISOString();
    const about = [
      messageId === 0 ? 'backfill' : `message ${messageId}`,
      // A key such as `patient:…` or `Subscription/…` keeps deliveries in sequence, and is no
      // order's id.
      ...orderIds.map((order) => (/[:/]/.test(order) ? order : `order ${order}`)),
    ].join(', ');
    // The reason is a peer's text, which must not be able to steer the terminal.
    const line = flags.json
      ? JSON.stringify({ id, destination, messageId, orderIds, refusedAt, reason })
      : `${id}  ${refusedAt}  to ${destination}, ${about}\n    ${reason.replace(/\p{Cc}+/gu, ' ')}`;
    process.stdout.write(`${line}\n`);
  }
}

async function act(
  store: Store,
  action: keyof typeof ACTIONS,
  given: readonly number[],
  flags: Flags,
): Promise<void> {
  const ids = flags.all ? (await deadLetters(store, flags)).map(({ id }) => id) : given;
  for (const id of ids) {
    if (await store.outbox[action](id)) {
      await store.audit.append({
        at: Date.now(),
        actor: operatorName(),
        action,
        target: `delivery/${id}`,
      });
      process.stderr.write(`${id} ${ACTIONS[action].done}\n`);
    } else {
      process.stderr.write(
        `${id} is not a dead letter, and is not failing; see orderbridge dead-letters list\n`,
      );
      process.exitCode = 1;
    }
  }
}
