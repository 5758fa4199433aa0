import { fromJson } from '../fhir/json.js';
import type { Resource } from '../fhir/resource.js';
import type { Inbound } from '../inbound/v2/inbound.js';
import { placeAlone } from '../ledger/ledger.js';
import { asksForTest, type RuleVerdict } from '../ledger/verdicts.js';
import type { TableMapper } from '../mapping/load.js';
import { statusOf } from '../mapping/to-v2/status.js';
import { loggedVerdicts } from '../pipeline/verdicts.js';
import type { LoggedMessage } from '../store/store.js';
import type { ReplayOptions } from './options.js';

/** How many warnings version 0.1 logged of one message. */
const WARNINGS_LOGGED = 200;

/**
 * The verdicts that rules gave when a message arrived. Version 0.1 kept them among its warnings,
 * and so lost those past the limit. They are found again in the responses that the message wrote.
 */
export async function verdictsOnArrival(
  logged: LoggedMessage,
  { reading }: Inbound,
  { store, oldMapper, ...options }: ReplayOptions & { readonly oldMapper?: TableMapper },
): Promise<readonly RuleVerdict[]> {
  const verdicts = loggedVerdicts(logged);
  const mayBeCut = logged.ruleVerdicts === undefined && logged.problems.length >= WARNINGS_LOGGED;
  if (!mayBeCut || reading?.facts.kind !== 'order') return verdicts;

  const mapper = oldMapper ?? options.mapper;
  const known = new Set(verdicts.map(({ order }) => order));
  const [type = ''] = mapper.roles.typesOf('response');
  const found: RuleVerdict[] = [];
  for (const [order, placement] of placeAlone(reading.facts).placements.entries()) {
    const asked = reading.facts.orders[order]?.groups.find(asksForTest);
    if (placement === undefined || asked === undefined || known.has(order)) continue;
    // Only a new order was screened, so the verdict is in the first version of its response.
    const first = await store.vread(type, placement.response.id, 1);
    if (first?.json === undefined || first.messageId !== logged.id) continue;
    const response = fromJson(first.json) as Resource;
    const status = statusOf(mapper.plan, response);
    if ((status !== 'review' && status !== 'rejected') || status === asked.status) continue;
    found.push({ order, status, description: mapper.roles.text(response, 'reason') ?? '' });
  }
  return [...verdicts, ...found];
}
