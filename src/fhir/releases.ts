/**
 * How the releases differ, beyond the types and elements that their models list.
 * Code asks for a trait here, and never compares a release's name.
 */
import type { ModelName } from './model.js';
import type { Release } from './resource.js';

/** The release of a command or a store for which none is named. */
export const DEFAULT_RELEASE: Release = 'dstu2';

/** The ways in which one release's formats and HTTP rules differ from another's. */
export interface ReleaseTraits {
  /** An Atom `feed`, entries with a `transaction`, or entries with a `request` and a `fullUrl`. */
  readonly bundleForm: 'feed' | 'transaction' | 'request';
  /** False where a resource's id and version travel in its URL and its feed entry alone. */
  readonly hasMeta: boolean;
  /** The resource in an update must repeat the id in the URL. */
  readonly updateNeedsId: boolean;
  /** Ids are at most 36 characters in lower case, and a few other formats differ too. */
  readonly hasEarlyFormats: boolean;
  readonly allowsExponents: boolean;
  /** An extension's URL may be a URN, and HL7's order-status codes exist. */
  readonly allowsOwnUrns: boolean;
  /** In XML, a Binary's content is the element's own text. */
  readonly binaryIsText: boolean;
  /** The entries of a history may have a `response` (bdl-4). */
  readonly historyHasResponses: boolean;
  /** What the URL of a code system of HL7 v3 starts with. */
  readonly v3Systems: string;
  /** The media type of JSON or XML, with `{format}` in the place of either. */
  readonly mediaType: string;
  /** An issue has a `type` coding and `details`, or a `code` from the older or the newer list. */
  readonly issueForm: 'coding' | 'older-code' | 'code';
  /** The header besides If-Match in which an update names the version that it replaces. */
  readonly versionHeader?: 'content-location';
  /** The HTTP status of an update whose version is out of date. */
  readonly staleStatus: 409 | 412;
}

const R4: ReleaseTraits = {
  bundleForm: 'request',
  hasMeta: true,
  updateNeedsId: true,
  hasEarlyFormats: false,
  allowsExponents: true,
  allowsOwnUrns: false,
  binaryIsText: false,
  historyHasResponses: true,
  v3Systems: 'http://terminology.hl7.org/CodeSystem/v3-',
  mediaType: 'application/fhir+{format}',
  issueForm: 'code',
  staleStatus: 412,
};

const DSTU2: ReleaseTraits = {
  ...R4,
  allowsExponents: false,
  allowsOwnUrns: true,
  historyHasResponses: false,
  v3Systems: 'http://hl7.org/fhir/v3/',
  mediaType: 'application/{format}+fhir',
  issueForm: 'older-code',
  staleStatus: 409,
};

const V0_4_0: ReleaseTraits = {
  ...DSTU2,
  bundleForm: 'transaction',
  updateNeedsId: false,
  issueForm: 'coding',
};

const DSTU1: ReleaseTraits = {
  ...V0_4_0,
  bundleForm: 'feed',
  hasMeta: false,
  hasEarlyFormats: true,
  binaryIsText: true,
  versionHeader: 'content-location',
};

const TRAITS: Readonly<Record<ModelName, ReleaseTraits>> = {
  dstu1: DSTU1,
  '0.4.0': V0_4_0,
  dstu2: DSTU2,
  '1.2.0': DSTU2,
  '1.4.0': DSTU2,
  r4: R4,
};

/** The traits of a release, or of a build that modules are written in. */
export function traitsOf(release: ModelName): ReleaseTraits {
  return TRAITS[release];
}

/** The release's own media type for JSON or XML. */
export function mediaTypeOf(release: ModelName, format: 'json' | 'xml'): string {
  return traitsOf(release).mediaType.replace('{format}', format);
}
