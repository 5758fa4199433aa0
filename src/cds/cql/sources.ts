/** Finds a module's CQL: in a Library resource, in a file that a Library names, or in ID.cql. */
import { basename, dirname, resolve } from 'node:path';
import { BridgeError, quote } from '../../common/problem.js';
import { decodeDocument } from '../../fhir/encoding.js';
import { splitResourceUrl } from '../../fhir/values.js';
import { referenceTo, textIn } from '../elements.js';
import type { ModuleDocument } from '../modules/files.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { headerOf, suitsRelease } from './header.js';
import type { CqlSource } from './protocol.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';

/** The CQL libraries among the modules. */
export class Sources {
  /** The sources that are written for the store's release, or for any release. */
  readonly all: CqlSource[];
  private readonly embedded = new Map<string, CqlSource>();

  constructor(
    private readonly files: readonly CqlSource[],
    private readonly documentIndex: DocumentIndex,
    private readonly release: CqlRelease,
  ) {
    const names = new Set(files.map(({ file }) => file));
    // ID.r4.cql takes the place of an ID.cql beside it.
    const isOverridden = ({ file }: CqlSource): boolean =>
      names.has(file.replace(/(\.cql)?$/, `.${release}.cql`));
    this.all = files.filter((source) => suitsRelease(source, release) && !isOverridden(source));
    for (const document of documentIndex.documents) {
      if (document.resource.resourceType === 'Library') this.ofLibrary(document);
    }
  }

  /** The source for a reference to a Library, or why there is none. */
  find(reference: string, from: ModuleDocument): CqlSource | string {
    const candidates = this.candidates(reference, from);
    if (typeof candidates === 'string') return candidates;
    const wanted = `FHIR ${RELEASE_TRAITS[this.release].cqlModel}, which the ${this.release} store has`;
    return (
      candidates.find((source) => this.all.includes(source)) ??
      `${reference} is not written for ${wanted}`
    );
  }

  /** Whether the reference has CQL for any release. */
  has(reference: string, from: ModuleDocument): boolean {
    return typeof this.candidates(reference, from) !== 'string';
  }

  /** Gives these sources and every library that they include. */
  withIncluded(roots: readonly CqlSource[]): CqlSource[] {
    const found = new Set(roots);
    for (const { text } of found) {
      const { includes } = headerOf(text);
      for (const other of this.all) {
        if (includes.includes(headerOf(other.text).name ?? '')) found.add(other);
      }
    }
    return [...found];
  }

  private candidates(reference: string, from: ModuleDocument): CqlSource[] | string {
    const library = this.documentIndex.resolve(reference, from);
    if (library !== undefined) return this.ofLibrary(library);
    const id = splitResourceUrl(reference)?.id;
    const names = [`${id}.cql`, ...Object.keys(RELEASE_TRAITS).map((each) => `${id}.${each}.cql`)];
    const files = this.files.filter(({ file }) => names.includes(basename(file)));
    const beside = files.filter(({ file }) => dirname(file) === dirname(from.file));
    if (files.length > 0) return beside.length > 0 ? beside : files;
    return `${quote(reference)} is not among the modules${id ? `, nor is a file ${id}.cql` : ''}`;
  }

  /** The CQL of a Library resource, or why there is none. */
  ofLibrary({ resource, file }: ModuleDocument): CqlSource[] | string {
    const data = textIn(resource, 'document.data');
    if (data !== undefined) {
      try {
        return [this.embed(data, file)];
      } catch (error) {
        if (!(error instanceof BridgeError)) throw error;
        return `in line ${error.location.line} of the CQL of ${referenceTo(resource)}, ${error.reason}`;
      }
    }
    const url = textIn(resource, 'document.url') ?? '';
    const source =
      this.files.find((each) => resolve(each.file) === resolve(dirname(file), url)) ??
      this.files.find((each) => basename(each.file) === basename(url));
    if (source !== undefined) return [source];
    return `the CQL of ${referenceTo(resource)} is at ${quote(url)}, and nothing is fetched; put that file among the modules`;
  }

  private embed(data: string, file: string): CqlSource {
    let source = this.embedded.get(data);
    if (source === undefined) {
      source = { file, text: decodeDocument(Buffer.from(data, 'base64')) };
      this.embedded.set(data, source);
      if (suitsRelease(source, this.release)) this.all.push(source);
    }
    return source;
  }
}
