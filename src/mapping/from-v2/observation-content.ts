/** Sorts a group's OBX by what they hold: numbers, organisms, lines of text, and files. */
import { createHash } from 'node:crypto';
import { extended } from '../../common/extended.js';
import { mapPausably, type Pausable } from '../../common/pausable.js';
import { quote } from '../../common/problem.js';
import type { TextFacts, TextKind } from '../../ledger/facts.js';
import { filesIn, mayStartFile, type CarriedFile, type Piece } from '../../v2/documents.js';
import type { Group } from '../../v2/groups.js';
import type { CompiledTables, FactName } from '../plan.js';
import type { Cursor } from './cursor.js';
import { FactReader } from './fact-reader.js';
import { NUMBER_IN_TEXT } from './primitives.js';
import { bareContext, type Scope } from './scope.js';

/**
 * The variable `$content` of one OBX. It is unset for any other value.
 *
 * - `number`: a number that was sent as text, or with its comparator in front
 * - `line`: a line of a text
 * - `document`: a file that is the report's, or a later piece of any file
 * - `attachment`: a file that stays with this observation, such as an image
 */
export type Content = 'number' | 'organism' | 'line' | 'document' | 'attachment';

/** A file as the tables see it, under `each: $document`. */
export interface DocumentVariables {
  readonly contentType: string;
  /** In base64, as `hash` is. */
  readonly data: string;
  readonly size: string;
  readonly hash: string;
}

export interface FoundFile {
  /** The indexes of the OBX that hold its pieces; -1 for pieces that follow the OBR. */
  readonly observations: readonly number[];
  readonly variables: DocumentVariables;
  /** It presents the report, as a PDF does and a photograph does not. */
  readonly isDocument: boolean;
}

/** Consecutive text OBX with one code. */
export interface FoundText extends TextFacts {
  readonly name: string;
  kind: TextKind;
  readonly lines: number[];
}

/** What the rules of `observation-content` may call a text OBX. */
const TEXT_KINDS = new Map<string, TextKind>([
  ['impression', 'impression'],
  ['text', 'prose'],
  ['string', 'answer'],
  ['list', 'answer'],
]);
export const CONTENT_KINDS = ['number', 'organism', 'value', ...TEXT_KINDS.keys()];
const UNKNOWN_TYPE = 'application/octet-stream';

/** What some OBX are part of: an order, a report, or the document of an MDM. */
type Owner = 'order' | 'report' | 'document';

export class ObservationContents {
  /** Like `readers`, it has an item for each OBX. */
  readonly contents: (Content | undefined)[] = [];
  readonly texts: FoundText[] = [];
  readonly files: FoundFile[] = [];
  /** The files that each OBX holds a piece of. */
  readonly filesOf = new Map<number, FoundFile[]>();
  readonly #pieces: Piece<{ index: number; cursor: Cursor }>[] = [];

  private constructor(
    private readonly plan: CompiledTables,
    private readonly scope: Scope,
    readonly readers: readonly FactReader[],
    private readonly owner: Owner,
    private readonly parentResults?: ReadonlySet<string>,
  ) {}

  /**
   * @param scope The view from the order group.
   * @param parentResults What OBR-26 names anywhere in the message, each as `code^sub-id`.
   */
  static *read(
    plan: CompiledTables,
    scope: Scope,
    observations: readonly Group[],
    owner: Owner,
    parentResults?: ReadonlySet<string>,
  ): Pausable<ObservationContents> {
    const readers = yield* mapPausably(
      observations,
      (group) => new FactReader(plan.facts, scope.in(group)),
    );
    const found = new ObservationContents(plan, scope, readers, owner, parentResults);
    if (owner !== 'order') found.#addContinuations(scope.group, -1);
    const kinds = yield* mapPausably(observations, (group, index) => found.#kindOf(group, index));
    for (const file of filesIn(found.#pieces)) found.#addFile(file);
    yield* mapPausably(kinds, (kind, index) => {
      if (kind === undefined || found.filesOf.has(index)) return;
      if (TEXT_KINDS.has(kind)) found.#addLine(index, kinds);
      else if (kind === 'number' || kind === 'organism') found.contents[index] = kind;
    });
    return found;
  }

  reader(index: number): FactReader {
    return this.readers[index] as FactReader;
  }

  /** A line as its Observation has it. Only the formatted types keep their indentation. */
  line(index: number): string {
    const reader = this.reader(index);
    const { run } = this.scope;
    const cursors = this.#values(reader.scope, true);
    if (cursors.length === 1 && reader.text('valueType').toUpperCase() === 'ST') {
      return run.text(cursors[0]);
    }
    const text = cursors.map((each) => (each.literal ? '' : run.unescape(each.raw))).join('\n');
    return text.trim() === '' ? '' : text;
  }

  /** In a document, the lines and files are written whole, and their codes only label them. */
  coverAsDocument(): void {
    const { run } = this.scope;
    const labels = this.plan.facts.observationCode.source.flatMap(({ paths }) => paths);
    for (const [index, { scope }] of this.readers.entries()) {
      if (this.contents[index] !== 'line' && !this.filesOf.has(index)) continue;
      for (const cursor of [
        ...this.#values(scope),
        ...labels.flatMap((path) => scope.select(path)),
      ]) {
        run.coverage.cover(cursor);
        run.trace?.read(cursor);
      }
    }
  }

  #values(scope: Scope, blanks = false): readonly Cursor[] {
    const path = this.plan.facts.observationValue.source[0]?.paths[0];
    return path === undefined ? [] : scope.select(path, blanks);
  }

  #kindOf(group: Group, index: number): string | undefined {
    const reader = this.reader(index);
    const { variables } = this.scope.context;
    const decide = (named?: string): string | undefined => {
      const view = named
        ? this.scope.in(group, bareContext(extended(variables, { named })))
        : reader.scope;
      return view.firstRule(this.plan.contentRules)?.result;
    };
    // Most results are numbers, and those need neither their names read nor a search for files.
    const kind = decide();
    if (kind === 'number') return this.#isNumberInText(reader) ? kind : undefined;
    this.#addPieces(reader, index);
    const isParent =
      this.parentResults !== undefined &&
      this.parentResults.size > 0 &&
      this.parentResults.has(
        `${reader.text('observationCode')}^${reader.text('observationSubId')}`,
      );
    const named = isParent ? 'parent' : namedBy(reader, 'observationWords');
    return named === undefined ? kind : decide(named);
  }

  #isNumberInText(reader: FactReader): boolean {
    const [value, second] = this.#values(reader.scope);
    const match = second === undefined ? NUMBER_IN_TEXT.exec(value?.raw.trim() ?? '') : null;
    if (match === null) return false;
    return match[1] !== undefined || reader.text('valueType').toUpperCase() !== 'NM';
  }

  #addPieces(reader: FactReader, index: number): void {
    const { run, group } = reader.scope;
    const declared = reader.text('valueType').toUpperCase() === 'ED' ? 'file' : undefined;
    const isOpen = this.#pieces.at(-1)?.source.index === index - 1;
    const cursors = this.#values(reader.scope, declared !== undefined);
    if (declared || isOpen || mayStartFile(cursors[0]?.raw ?? '')) {
      const label = reader.text('observationCode');
      for (const cursor of cursors) {
        const parts = cursor.raw.split(run.message.delimiters.component, 6);
        const components = parts.map((part) => run.unescape(part.trim()));
        this.#pieces.push({ source: { index, cursor }, components, label, declared });
      }
    }
    this.#addContinuations(group, index);
  }

  #addContinuations(group: Group, index: number): void {
    const path = this.plan.facts.documentContinuation.source[0]?.paths[0];
    if (path === undefined || group.own(path.name).length === 0) return;
    const { run } = this.scope;
    for (const cursor of this.scope.in(group).select(path)) {
      const components = [run.text(cursor)];
      this.#pieces.push({
        source: { index, cursor },
        components,
        label: '',
        declared: 'continuation',
      });
    }
  }

  #addFile({
    sources,
    bytes,
    statedTypes,
    detectedType,
  }: CarriedFile<{ index: number; cursor: Cursor }>): void {
    const { run } = this.scope;
    const { contentTypes, documentTypes } = this.plan;
    const stated = statedTypes.map((type) => contentTypes.lookUp(type.trim())).find(Boolean);
    const isVague =
      typeof stated !== 'string' || stated === UNKNOWN_TYPE || stated === 'text/plain';
    const contentType = (isVague ? detectedType : undefined) ?? (stated as string) ?? UNKNOWN_TYPE;
    const observation = sources[0]?.index ?? -1;
    const isDocument =
      observation < 0 ||
      this.owner === 'document' ||
      documentTypes.lookUp(contentType) === 'document';
    // An image in the standard's form needs nothing from here: the rows read it as it is.
    if (!isDocument && sources.length === 1 && !isVague && this.#isDeclared(observation)) return;

    const [subtype = ''] = statedTypes;
    if (subtype !== '' && contentTypes.lookUp(subtype.trim()) === undefined && sources[0]) {
      const reason = `${quote(subtype)} is not in the table ${contentTypes.name}; taken as ${contentType}`;
      run.warn(103, reason, sources[0].cursor.location);
    }
    const variables = {
      contentType,
      data: bytes.toString('base64'),
      size: String(bytes.length),
      hash: createHash('sha1').update(bytes).digest('base64'),
    };
    const file = { observations: sources.map(({ index }) => index), variables, isDocument };
    this.files.push(file);
    for (const { index, cursor } of sources) {
      run.coverage.cover(cursor);
      run.trace?.readIntoVariable(cursor);
      const files = this.filesOf.get(index) ?? [];
      if (files.at(-1) !== file) files.push(file);
      this.filesOf.set(index, files);
      if (index < 0 || this.contents[index] === 'attachment') continue;
      this.contents[index] = isDocument || index !== observation ? 'document' : 'attachment';
    }
  }

  #isDeclared(index: number): boolean {
    return this.reader(index).text('valueType').toUpperCase() === 'ED';
  }

  #addLine(index: number, kinds: readonly (string | undefined)[]): void {
    const codeAt = (n: number): string => this.reader(n).text('observationCode');
    const [kind, code] = [kinds[index], codeAt(index)];
    const last = this.texts.at(-1);
    const name = this.reader(index).text('observationName');
    const isSame = last?.code === code && (name === '' || name === last.name);
    if (isSame && last.lines.at(-1) === index - 1) {
      last.lines.push(index);
      if (last.kind === 'answer') last.kind = 'prose';
    } else {
      const isFollowed = TEXT_KINDS.has(kinds[index + 1] ?? '') && codeAt(index + 1) === code;
      // A short answer that is left empty is no blank line: the stored answer stays.
      const isEmpty = kind === 'string' && this.#values(this.reader(index).scope).length === 0;
      if ((kind === 'list' || isEmpty) && !isFollowed) return;
      this.texts.push({ code, name, kind: TEXT_KINDS.get(kind ?? '') ?? 'prose', lines: [index] });
    }
    this.contents[index] = 'line';
  }
}

/** What the table of a fact makes of the first of its words that it lists. `&IMP` is one word. */
export function namedBy(reader: FactReader, fact: FactName): string | undefined {
  for (const word of reader
    .text(fact)
    .slice(0, 500)
    .match(/&?[\p{L}\d][\p{L}\d-]*/gu) ?? []) {
    const kind = reader.lookUp(fact, word);
    if (kind !== undefined) return kind;
  }
  return undefined;
}
