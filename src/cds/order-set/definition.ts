/** Reads an OrderSet's items, of 1.2.0 (`item`, `items`) or of 1.4.0 (`action`, `behavior`). */
import { quote } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Element } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { elementsOf, elementsWithPaths, ifAny, textIn, textsIn } from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import { librariesOf, type Definition, type ElementText } from '../modules/definition.js';
import type { ModuleDocument } from '../modules/files.js';
import type { FileFindings } from '../modules/findings.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { typesAt } from '../paths.js';

const BEHAVIORS = {
  grouping: ['visual-group', 'logical-group', 'sentence-group'],
  selection: ['any', 'all', 'all-or-none', 'exactly-one', 'at-most-one', 'one-or-more'],
  required: ['must', 'could', 'must-unless-documented'],
  precheck: ['yes', 'no'],
  cardinality: ['single', 'multiple'],
} as const;
const BEHAVIOR_TYPES = Object.keys(BEHAVIORS).map((name) => `${name}-behavior`);
const ITEM_TYPES = ['create', 'update', 'remove', 'fire-event'];
/** The paths to what the bridge itself gives every order, whatever its template says. */
const SET_BY_BRIDGE =
  /^([A-Z]\w+\.)?(id|meta|text|status|identifier|subject|patient|dateWritten|orderedOn|dateTime|date)\b/;
const PARTICIPANTS = ['patient', 'person', 'practitioner', 'related-person'];

type Behaviors = { readonly [Name in keyof typeof BEHAVIORS]?: (typeof BEHAVIORS)[Name][number] };

/** An item of an order set: something to order, or a group of items. */
export interface Item extends Behaviors {
  /** Its place in the tree: `2.1`. */
  readonly position: string;
  /** Its identifier, else its number, else its position. */
  readonly key: string;
  readonly number?: string;
  readonly title: string;
  /** Its description and its text equivalent, where they say more than the title. */
  readonly texts: readonly string[];
  /** Attachments. */
  readonly evidence: readonly Element[];
  readonly documentation: readonly Element[];
  readonly type: string;
  /** Who carries it out. */
  readonly participants: readonly string[];
  readonly concept?: Element;
  /** The resource that it orders; or, if that was not found, the reference to it. */
  readonly template?: ModuleDocument | string;
  readonly customizations: readonly { readonly path: string; readonly expression: ElementText }[];
  /** Whether it is timed by another item, which an order has no way to say. */
  readonly isRelated?: boolean;
  readonly items: readonly Item[];
}

/** What an item takes from its group, unless it states its own. */
type Inherited = Pick<Item, 'type' | 'participants'>;
const NOT_IN_GROUP: Inherited = { type: 'create', participants: [] };

/** An OrderSet, as it was read. */
export interface OrderSet extends Definition {
  readonly items: readonly Item[];
}

/** Reads an order set, and puts what is wrong with it in `findings`. */
export function readOrderSet(
  module: Module,
  documentIndex: DocumentIndex,
  findings: FileFindings,
): OrderSet {
  const items = new ItemReader(module, documentIndex, findings).itemsOf(
    module.resource,
    'OrderSet',
    '',
  );
  const expressions = allItems(items).flatMap(({ customizations }) =>
    customizations.map(({ expression }) => expression),
  );
  const supplies = ['practitioner', 'encounter'];
  return { module, libraries: librariesOf(module), expressions, supplies, items };
}

/** The items with all those below them, in the set's order. */
export function allItems(items: readonly Item[]): Item[] {
  return items.flatMap((item) => [item, ...allItems(item.items)]);
}

/** Says why a chosen item leads to no order, or gives undefined for one that does. */
export function whyNoOrder({ type, participants, template }: Item): string | undefined {
  if (type === 'fire-event') return 'it is an event, and orders nothing';
  if (!ITEM_TYPES.includes(type)) return `its type ${quote(type)} is unknown, so it orders nothing`;
  const isInstruction = participants.length > 0 && !participants.includes('practitioner');
  if (!isInstruction || template !== undefined) return undefined;
  return `it is an instruction for the ${participants.join(' or ')}, and orders nothing`;
}

/** Gives the name by which errors and warnings call an item. */
export function nameOf({ key, title }: Item): string {
  return title === '' || title === key ? `item ${key}` : `item ${key} (${quote(title)})`;
}

class ItemReader {
  private readonly identifiers = new Set<string>();

  constructor(
    private readonly module: Module,
    private readonly documentIndex: DocumentIndex,
    private readonly findings: FileFindings,
  ) {}

  itemsOf(holder: Element, at: string, above: string, inherited = NOT_IN_GROUP): Item[] {
    const members = ['item', 'items', 'action'].flatMap((name) =>
      elementsWithPaths(holder, name, at),
    );
    return members.map(([element, path], index) =>
      this.item(element, path, above + (index + 1), inherited),
    );
  }

  private item(element: Element, at: string, position: string, inherited: Inherited): Item {
    const identifier = textIn(element.identifier ?? element.actionIdentifier, 'value');
    const number = textOf(element.number ?? element.label);
    const [concept, secondConcept] = elementsOf(element.concept);
    const texts = [element.title, element.textEquivalent, element.description].flatMap(
      (text) => textOf(text) ?? [],
    );
    const title = texts[0] ?? textOf(concept?.text) ?? textIn(concept, 'coding.display') ?? '';
    if (identifier !== undefined && this.identifiers.has(identifier)) {
      this.findings.fault(at, `an earlier item has the identifier ${quote(identifier)}`);
    }
    if (identifier !== undefined) this.identifiers.add(identifier);
    this.findings.checkExtensibleCode(
      `${at}.type`,
      element.type,
      ITEM_TYPES,
      'the item orders nothing',
    );
    this.findings.checkCode(`${at}.participantType`, element.participantType, PARTICIPANTS);
    const template = this.template(element, at);
    if (template === undefined && secondConcept !== undefined) {
      this.findings.warn(`${at}.concept`, 'only the first is ordered; give each test an item');
    }
    const participants = ifAny(textsIn(element, 'participantType')) ?? inherited.participants;
    const type = textOf(element.type) ?? inherited.type;
    // A group with no resource orders nothing itself, so what it states can only be about its items.
    const forItems = {
      type: type === 'update' || type === 'remove' ? type : 'create',
      participants,
    };
    const items = this.itemsOf(element, at, `${position}.`, template ? inherited : forItems);
    if (items.length > 0 && template === undefined && element.customization !== undefined) {
      this.findings.warn(
        `${at}.customization`,
        'changes no order: the group has no resource; put it on each item',
      );
    }
    return {
      ...this.behaviors(element, at),
      position,
      key: identifier ?? number ?? position,
      number,
      title,
      texts: [...new Set(texts)].slice(1),
      evidence: elementsOf(element.supportingEvidence),
      documentation: elementsOf(element.documentation),
      participants,
      type,
      concept,
      template,
      customizations: this.customizations(element, at, template),
      isRelated: this.isRelated(element, at),
      items,
    };
  }

  private behaviors(element: Element, at: string): Behaviors {
    const stated: Record<string, string | undefined> = {};
    for (const name of Object.keys(BEHAVIORS)) stated[name] = textOf(element[`${name}Behavior`]);
    for (const [behavior, path] of elementsWithPaths(element, 'behavior', at)) {
      const [type = '', value = ''] = [
        textIn(behavior, 'type.code'),
        textIn(behavior, 'value.code'),
      ];
      const name = type.replace(/-behavior$/, '');
      if (Object.hasOwn(BEHAVIORS, name)) {
        this.findings.checkCode(`${path}.value`, value, BEHAVIORS[name as keyof Behaviors]);
        stated[name] = value;
      } else this.findings.checkCode(`${path}.type`, type, BEHAVIOR_TYPES);
    }
    // The items of a sentence group are ways to word one order.
    if (stated.grouping === 'sentence-group') {
      stated.selection ??= 'at-most-one';
      if (!['at-most-one', 'exactly-one'].includes(stated.selection)) {
        this.findings.fault(at, `a sentence-group allows one item, not ${stated.selection}`);
      }
    }
    return stated;
  }

  private isRelated(element: Element, at: string): boolean {
    const [related] = elementsOf(element.relatedAction);
    if (related === undefined) return false;
    const place = `${at}.relatedAction`;
    this.findings.checkCode(`${place}.relationship`, related.relationship, ['before', 'after']);
    this.findings.checkCode(`${place}.anchor`, related.anchor, ['start', 'end']);
    this.findings.warn(place, 'is not put on the order; time the request itself');
    return true;
  }

  private template(element: Element, at: string): Item['template'] {
    const reference = textIn(element, 'resource.reference');
    if (reference === undefined) return undefined;
    const template = this.documentIndex.resolve(reference, this.module);
    if (template !== undefined) return template;
    const severity = this.module.metadata.status === 'active' ? 'fault' : 'warn';
    this.findings[severity](`${at}.resource`, `${quote(reference)} is not among the modules`);
    return reference;
  }

  private customizations(
    element: Element,
    at: string,
    template: Item['template'],
  ): Item['customizations'] {
    return elementsWithPaths(element, 'customization', at).map(([customization, place]) => {
      const { path, expression } = customization as { path: string; expression: string };
      if (SET_BY_BRIDGE.test(path)) {
        this.findings.warn(`${place}.path`, `has no effect: the bridge sets ${quote(path)} itself`);
      }
      if (typeof template === 'object') {
        const types = typesAt(template.resource.resourceType, path, modelOf(template.build));
        if (typeof types === 'string') this.findings.fault(`${place}.path`, types);
      }
      return { path, expression: { text: expression, element: `${place}.expression` } };
    });
  }
}
