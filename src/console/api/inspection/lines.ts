/** Resources as lines of JSON, each value with the fields and the row that it came from. */
import { toJson } from '../../../fhir/json.js';
import type { IdentifiedResource, Value } from '../../../fhir/resource.js';
import { isElement } from '../../../fhir/values.js';
import type { ExplainedElement, Explanation } from '../../../mapping/explain/explanation.js';
import type { Message } from '../../../v2/message.js';
import type { JsonLine, ResourceView } from '../../routes/inspection.js';
import { shorten } from '../views.js';
import { pathOf } from './segments.js';

const MOST_LINES = 1500;
const MOST_LINES_A_PART = 20_000;
const MOST_SOURCES = 50;

interface Place {
  /** As an explanation has it: `item[0].code.text`. */
  readonly path: string;
  readonly depth: number;
  readonly name?: string;
  readonly comma: string;
}

/** The lines of each resource, cut off at a limit for one resource and another for all. */
export function resourceViews(
  resources: readonly IdentifiedResource[],
  explanation: Explanation,
  message: Message,
): ResourceView[] {
  let room = MOST_LINES_A_PART;
  return resources.map((resource, index) => {
    const { resourceType: type, id } = resource;
    const elements = new Map(
      explanation.resources[index]?.elements.map((each) => [each.path, each]),
    );
    const all = [...linesOf(resource, { path: '', depth: 0, comma: '' })];
    const lines = all.slice(0, Math.min(room, MOST_LINES)).map(({ path, ...line }) => {
      const element = elements.get(path);
      return element ? { ...line, ...originOf(type, element, message) } : line;
    });
    room -= lines.length;
    return { type, id, lines, omitted: all.length - lines.length };
  });
}

function originOf(type: string, element: ExplainedElement, message: Message): Partial<JsonLine> {
  const row = element.rule ?? element.rows[0];
  return {
    element: `${type}.${element.label}`,
    from: element.fields.slice(0, MOST_SOURCES).map((field) => pathOf(field, message)),
    otherSources: Math.max(0, element.fields.length - MOST_SOURCES) || undefined,
    row: row && `${row.file}:${row.line}`,
  };
}

function* linesOf(value: Value, place: Place): Generator<JsonLine & { path: string }> {
  const { path, depth, name, comma } = place;
  if (!Array.isArray(value) && !isElement(value)) {
    const text = toJson(typeof value === 'string' ? shorten(value) : value);
    yield { path, depth, name, text: text + comma };
    return;
  }
  const isList = Array.isArray(value);
  const children = Object.entries(value).filter(
    (entry): entry is [string, Value] => entry[1] !== undefined,
  );
  yield { path, depth, name, text: isList ? '[' : '{' };
  for (const [index, [key, child]] of children.entries()) {
    yield* linesOf(child, {
      path: isList ? `${path}[${key}]` : path === '' ? key : `${path}.${key}`,
      depth: depth + 1,
      name: isList ? undefined : key,
      comma: index < children.length - 1 ? ',' : '',
    });
  }
  yield { path, depth, text: (isList ? ']' : '}') + comma };
}
