/**
 * The console's routes under `/console/api/`, each with its parameters and the type of its result.
 * The server has one handler for each (src/http/console), and the page calls them by these names.
 * This folder imports nothing from outside itself, so that both sides can be checked against it.
 */
import type { ActionResult, AttentionCounts, AttentionPage } from './attention.js';
import type { AuditPage } from './audit.js';
import type { BridgeInfo, FileContent, Page, Text } from './common.js';
import type {
  ScreenedMessage,
  Mentions,
  MessageDetail,
  MessageView,
  WorkbenchResult,
} from './messages.js';
import type { OrderEvent, OrderPage, OrderRow } from './orders.js';
import type { Overview, SenderView } from './overview.js';
import type { RecordView } from './records.js';
import type { SenderPage } from './senders.js';

interface Route<Parameter extends string, Result> {
  /** The names that its query or form may have. Any other is refused. */
  readonly parameters: readonly Parameter[];
  /** Set on a route that changes something. */
  readonly isAction?: true;
  /** Never set: it only carries the type. */
  readonly result?: Result;
}

function takes<const Parameter extends string = never>(
  ...parameters: Parameter[]
): { gives<Result>(): Route<Parameter, Result> } {
  return { gives: () => ({ parameters }) };
}

function action<R extends Route<string, unknown>>(route: R): R {
  return { ...route, isAction: true };
}

const LISTING = ['since', 'before', '_count', '_cursor'] as const;

/** A search is a POST, so that a patient's name stays out of URLs and the logs of proxies. */
export const ROUTES = {
  'GET bridge': takes().gives<BridgeInfo>(),
  'GET overview': takes('range', 'quiet', 'unanswered').gives<Overview>(),
  'GET senders': takes('_cursor').gives<Page<SenderView>>(),
  'GET sender': takes('application', 'facility', 'range').gives<SenderPage>(),

  'POST orders': takes('text', 'patient', 'status', ...LISTING).gives<Page<OrderRow>>(),
  'GET orders/:id': takes().gives<OrderPage>(),
  'GET orders/:id/records': takes('_cursor').gives<Page<RecordView>>(),
  'GET orders/:id/timeline': takes('_cursor').gives<Page<OrderEvent>>(),
  'GET documents/:type/:id/:version/:number': takes().gives<FileContent>(),
  'GET resources/:type/:id/:version': takes().gives<Text>(),

  'GET messages': takes(
    ...(['application', 'facility', 'type', 'outcome', 'controlId'] as const),
    ...LISTING,
  ).gives<Page<MessageView>>(),
  'POST mentions': takes('text').gives<Mentions>(),
  'GET messages/:id': takes('part').gives<MessageDetail>(),
  'GET messages/:id/bytes': takes().gives<FileContent>(),
  'GET verdicts': takes('_cursor').gives<Page<ScreenedMessage>>(),
  'GET deliveries/:id': takes().gives<Text>(),

  'GET attention': takes().gives<AttentionCounts>(),
  'GET attention/:kind': takes('destination', 'cause', '_cursor').gives<AttentionPage>(),
  'POST attention/:kind/retry': action(takes('ids').gives<ActionResult[]>()),
  'POST attention/:kind/dismiss': action(takes('ids').gives<ActionResult[]>()),
  'POST deliveries/:id/retry': action(takes().gives<ActionResult>()),
  'POST deliveries/:id/dismiss': action(takes().gives<ActionResult>()),
  'POST messages/:id/retry': action(takes().gives<ActionResult>()),
  'POST messages/:id/same-patient': action(takes().gives<ActionResult>()),
  'POST messages/:id/dismiss': action(takes().gives<ActionResult>()),

  'POST audit': takes(
    'patient',
    'order',
    'actor',
    'action',
    'target',
    ...LISTING,
  ).gives<AuditPage>(),
  /** The request's body is the message. */
  'POST workbench': takes('release', 'part').gives<WorkbenchResult>(),
};

export type RouteName = keyof typeof ROUTES;

export type ResultOf<Name extends RouteName> = NonNullable<(typeof ROUTES)[Name]['result']>;

export type ParameterOf<Name extends RouteName> = (typeof ROUTES)[Name]['parameters'][number];

/** The names of the variable parts of a route's path: `id` for `GET orders/:id`. */
export type PathPartOf<Name extends string> = Name extends `${string}:${infer Rest}`
  ? Rest extends `${infer Part}/${infer More}`
    ? Part | PathPartOf<More>
    : Rest
  : never;
