/** Changes to a stored report and its observations that follow from what a message leaves out. */
import type { IdentifiedResource, Value } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import type { ReportChange } from '../../ledger/decision.js';
import type { DocumentLinks } from '../../ledger/documents.js';
import { mergeDraft } from '../../ledger/merge.js';
import type { CompiledTables, Variables } from '../plan.js';
import { textVariables } from '../report-text.js';
import type { Roles } from '../roles.js';
import { rowsReading, withoutMessage } from './restate.js';
import { bareContext } from './scope.js';

/** Finds a resource as the message leaves it, by the ledger's id. */
export type ResourceLookup = (id: string) => IdentifiedResource | undefined;

/** OBX-11 for "deleted" (table 0085), which is what the tables are told of a withdrawn result. */
const DELETED = 'D';

export class ReportReviser {
  constructor(
    private readonly plan: CompiledTables,
    private readonly roles: Roles,
  ) {}

  /** The new versions of the report and of the observations that the change names. */
  *revise(change: ReportChange, find: ResourceLookup): Generator<IdentifiedResource> {
    const withdrawn = change.withdrawn.flatMap((id) => find(id) ?? []);
    for (const each of withdrawn) yield this.#told(each, { withdrawn: DELETED });
    const organism = change.links && find(change.links.organism)?.id;
    for (const each of change.links?.observations.flatMap((id) => find(id) ?? []) ?? []) {
      yield this.#told(each, { organism });
    }

    let report = find(change.id);
    if (report === undefined) return;
    const references = new Set(withdrawn.map(({ resourceType, id }) => `${resourceType}/${id}`));
    report = this.#without(report, 'result', (link) =>
      references.has(isElement(link) ? (textOf(link.reference) ?? '') : ''),
    );
    yield change.content ? this.#withContent(report, change.content, find) : report;
  }

  /** A stored document with a new status, or with its link to a parent that has now come. */
  reviseDocument(document: IdentifiedResource, links: DocumentLinks): IdentifiedResource {
    return this.#told(document, links);
  }

  #withContent(
    report: IdentifiedResource,
    { texts, isMadeOfText, documents }: NonNullable<ReportChange['content']>,
    find: ResourceLookup,
  ): IdentifiedResource {
    const { roles } = this;
    const read = texts.map(({ kind, lines }) => {
      const observations = lines.flatMap((id) => find(id) ?? []);
      const [code] = observations[0] ? roles.values(observations[0], 'code') : [];
      return {
        name: (isElement(code) && textOf(code.text)) || '',
        isImpression: kind === 'impression',
        lines: observations.map((each) => textOf(roles.values(each, 'line')[0]) ?? ''),
      };
    });
    const current = new Set<Value>(documents);
    let rest = this.#without(report, 'documentHash', (hash) => !current.has(hash));
    rest = this.#without(rest, 'reportText', () => true);
    const revised = this.#told(rest, textVariables(read, isMadeOfText));
    // The elements keep their places, so that a report that has not changed gives the same text.
    const places = Object.keys(report).filter((name) => name in revised);
    return { ...Object.fromEntries(places.map((name) => [name, undefined])), ...revised };
  }

  /** A copy without the items in which a value that plays the role is unwanted. */
  #without(
    resource: IdentifiedResource,
    role: string,
    isUnwanted: (value: Value) => boolean,
  ): IdentifiedResource {
    const found = this.roles.find(resource, role).filter(({ value }) => isUnwanted(value));
    const unwanted = new Set(found.map(({ item }) => item));
    const copy = { ...resource };
    for (const name of new Set(found.map(({ element }) => element))) {
      const left = listOf(copy[name]).filter((item) => !unwanted.has(item));
      if (left.length > 0) copy[name] = left;
      else delete copy[name];
    }
    return copy;
  }

  /** Runs the rows of the resource's table that read these variables, and merges what they give. */
  #told(resource: IdentifiedResource, variables: Variables): IdentifiedResource {
    const { resourceType, id } = resource;
    const table = this.plan.resources.find(
      ({ per, shape }) =>
        shape.type.name === resourceType && ['report', 'observation', 'document'].includes(per),
    );
    if (table === undefined) return resource;
    const stated = withoutMessage(rowsReading(table.shape, variables), bareContext(variables));
    const rules = { ...table.merge, choices: [] };
    const draft = { ...stated, resourceType, id };
    return mergeDraft(resource, { resource: draft, mode: 'replace', order: 0, cleared: [], rules });
  }
}
