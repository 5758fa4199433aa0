/** A message's named fields and its FHIR, with the paths that tie one to the other. */
import type { Origin } from '../../bridge/receipt.js';
import { BridgeError, describeProblem } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import { convertMessage } from '../../mapping/convert.js';
import { explainMessage } from '../../mapping/explain/explain.js';
import type { Message } from '../../v2/message.js';
import { parse } from '../../v2/parse.js';
import type { ConsoleContext } from '../context.js';
import { plainText } from '../views.js';
import { excerptOf, PART_SIZE } from './excerpt.js';
import { resourceViews, type ResourceView } from './lines.js';
import { segmentView, unreadFields, type SegmentView, type UnreadField } from './segments.js';

export interface Inspection {
  readonly release: Release;
  /** In place of `segments`, for what is not a v2 message. */
  readonly text?: string;
  readonly segments: SegmentView[];
  readonly segmentCount: number;
  /** Which `partSize` segments these are, from 1. */
  readonly part: number;
  readonly partSize: number;
  readonly resources: ResourceView[];
  readonly unread: UnreadField[];
  /** Why there are no resources. */
  readonly failure?: string;
}

interface Subject {
  readonly bytes: Uint8Array;
  readonly origin: Origin;
  readonly release: Release;
  readonly part: number;
}

export function inspect(context: ConsoleContext, subject: Subject): Inspection {
  const { bytes, origin, release } = subject;
  let whole: Message;
  try {
    whole = parse(bytes, { charset: origin.charset, limits: context.limits });
  } catch (error) {
    return uninspected(bytes, release, failureOf(error));
  }
  const { message, part, earlier } = excerptOf(whole, subject.part);
  const { resources, unread, failure } = explain(context, subject, message);
  const unreadPaths = new Set(unread.flatMap(({ paths }) => paths));
  return {
    release,
    segments: message.segments.map((segment, index) => ({
      ...segmentView(segment, message.charset, unreadPaths),
      isContext: index < earlier,
    })),
    segmentCount: whole.segments.length,
    part,
    partSize: PART_SIZE,
    resources,
    unread,
    failure,
  };
}

export function uninspected(bytes: Uint8Array, release: Release, failure: string): Inspection {
  const none = { segments: [], segmentCount: 0, resources: [], unread: [] };
  return { release, text: plainText(bytes), ...none, part: 1, partSize: PART_SIZE, failure };
}

function explain(
  context: ConsoleContext,
  { origin, release }: Subject,
  message: Message,
): Pick<Inspection, 'resources' | 'unread' | 'failure'> {
  const mapper = context.mapperFor(release);
  const { timezone, side, authority } = context.senders.settingsFor(origin, message);
  const options = { timezone, side, authority };
  try {
    const explanation = explainMessage(mapper, message, options);
    const { resources } = convertMessage(mapper, message, options);
    return {
      resources: resourceViews(resources, explanation, message),
      unread: unreadFields(explanation, message),
    };
  } catch (error) {
    return { resources: [], unread: [], failure: failureOf(error) };
  }
}

function failureOf(error: unknown): string {
  if (error instanceof BridgeError) return describeProblem(error);
  throw error;
}
