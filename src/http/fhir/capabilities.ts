/** The CapabilityStatement, called Conformance before R4. It is built from what the routes use. */
import { createRequire } from 'node:module';
import { modelOf, typeOf, type Model, type TypeInfo } from '../../fhir/model.js';
import type { Element, Release, Resource } from '../../fhir/resource.js';
import { COMPARTMENTS } from '../../fhir/search/compartments.js';
import { searchParameters } from '../../fhir/search/definitions.js';
import { isElement, listOf } from '../../fhir/values.js';
import { includableReferences } from './includes.js';
import { mediaType } from './negotiation.js';
import { SEARCH_OPERATIONS } from './operations.js';
import { SUBSCRIPTION_PARAMETERS } from './subscriptions.js';

/** What the statement says of one running bridge. */
export interface ServerFacts {
  readonly release: Release;
  readonly base: string;
  /** When its settings were loaded. */
  readonly date: string;
  readonly types: readonly string[];
  readonly takesSubscriptions: boolean;
  readonly allowsOtherOrigins: boolean;
  readonly tokens: 'none' | 'own' | 'issuer';
}

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

const TYPE_INTERACTIONS = [
  'read',
  'vread',
  'update',
  'history-instance',
  'history-type',
  'create',
  'search-type',
];
const SYSTEM_INTERACTIONS = ['transaction', 'history-system', 'search-system'];
const SUBSCRIPTION_INTERACTIONS = ['read', 'update', 'delete', 'create', 'search-type'];

/** How a release writes the parts of its statement that the model does not settle. */
interface StatementForm {
  readonly head: Resource;
  /** The element that lists interactions. DSTU1 calls it `operation`, and has no `$` operations. */
  readonly interactions: string;
  /** Operations are listed under their types, by canonical URL, and not for the whole server. */
  readonly hasTypeOperations?: true;
  readonly compartmentUrl: (type: string) => string;
  readonly securityService: Element;
  /** What stands between the type and the parameter in `_include`. */
  readonly includeSeparator: string;
}

const SERVICES = 'http://hl7.org/fhir/restful-security-service';
const EARLY_FORM = {
  interactions: 'interaction',
  compartmentUrl: (type: string) => `http://hl7.org/fhir/compartment/${type}`,
  securityService: { system: SERVICES, code: 'OAuth2' },
  includeSeparator: '.',
};

const FORMS: Readonly<Record<Release, StatementForm>> = {
  dstu1: {
    ...EARLY_FORM,
    head: { resourceType: 'Conformance', fhirVersion: '0.0.82', acceptUnknown: false },
    interactions: 'operation',
  },
  '0.4.0': {
    ...EARLY_FORM,
    head: { resourceType: 'Conformance', fhirVersion: '0.4.0', acceptUnknown: false },
  },
  dstu2: {
    ...EARLY_FORM,
    head: { resourceType: 'Conformance', fhirVersion: '1.0.2', acceptUnknown: 'extensions' },
    securityService: { system: SERVICES, code: 'SMART-on-FHIR' },
    includeSeparator: ':',
  },
  r4: {
    head: { resourceType: 'CapabilityStatement', fhirVersion: '4.0.1' },
    interactions: 'interaction',
    hasTypeOperations: true,
    compartmentUrl: (type) => `http://hl7.org/fhir/CompartmentDefinition/${type.toLowerCase()}`,
    securityService: {
      system: 'http://terminology.hl7.org/CodeSystem/restful-security-service',
      code: 'SMART-on-FHIR',
    },
    includeSeparator: ':',
  },
};

const SECURITY_TEXTS = {
  none: 'No token is needed.',
  own: 'Send a bearer token from the operator. It may be limited by SMART system scopes.',
  issuer:
    "Send a JWT from the site's issuer, or a token from the operator, with SMART system scopes.",
};

/** Builds the statement, with only the elements that the release defines. */
export function capabilities(facts: ServerFacts): Resource {
  const { release, base, date, types } = facts;
  const statement = {
    ...FORMS[release].head,
    kind: 'instance',
    name: 'Orderbridge',
    publisher: 'orderbridge',
    status: 'active',
    date,
    software: { name: 'orderbridge', version },
    implementation: { description: 'Orders and results bridged from HL7 v2', url: base },
    format: ['json', 'xml', mediaType(release, 'json'), mediaType(release, 'xml')],
    rest: [
      {
        mode: 'server',
        documentation:
          'Searches take _count, _sort, _total, _summary, _elements, _include and _revinclude. An unknown parameter is an error, unless the request has "Prefer: handling=lenient".',
        security: securityOf(facts),
        resource: [...types.map((type) => storedType(facts, type)), ...otherTypes(facts)],
        operation: FORMS[release].hasTypeOperations ? undefined : operationsOf(release, types),
        ...interactions(release, SYSTEM_INTERACTIONS),
        transactionMode: 'transaction',
        compartment: COMPARTMENTS.map(FORMS[release].compartmentUrl),
      },
    ],
  };
  const model = modelOf(release);
  return withinModel(
    statement,
    model.resource(statement.resourceType) as TypeInfo,
    model,
  ) as Resource;
}

function securityOf({ release, tokens, allowsOtherOrigins }: ServerFacts): Element {
  const service = { coding: [FORMS[release].securityService] };
  return {
    cors: allowsOtherOrigins,
    service: tokens === 'issuer' ? [service] : [],
    description: SECURITY_TEXTS[tokens],
  };
}

function storedType({ release, types }: ServerFacts, type: string): Element {
  const separator = FORMS[release].includeSeparator;
  const includes = (source: string, target?: string): string[] =>
    includableReferences(release, source)
      .filter(({ targets }) => target === undefined || (targets?.includes(target) ?? true))
      .map(({ name }) => source + separator + name);
  return {
    type,
    operation: FORMS[release].hasTypeOperations ? operationsOf(release, [type]) : undefined,
    ...interactions(release, TYPE_INTERACTIONS),
    versioning: 'versioned',
    readHistory: true,
    updateCreate: true,
    conditionalCreate: true,
    searchInclude: includes(type),
    searchRevInclude: types.flatMap((source) => includes(source, type)),
    searchParam: searchParameters(release, type).map(({ name, type, targets }) => ({
      name,
      type,
      target: targets && [...targets],
    })),
  };
}

function otherTypes({ release, takesSubscriptions }: ServerFacts): Element[] {
  const binary = { type: 'Binary', ...interactions(release, ['read']) };
  const subscription = {
    type: 'Subscription',
    documentation: 'The channel is rest-hook, to an endpoint that the operator has allowed.',
    ...interactions(release, SUBSCRIPTION_INTERACTIONS),
    updateCreate: false,
    searchParam: SUBSCRIPTION_PARAMETERS.map((each) => ({ ...each })),
  };
  return takesSubscriptions ? [binary, subscription] : [binary];
}

function interactions(release: Release, codes: readonly string[]): Element {
  return { [FORMS[release].interactions]: codes.map((code) => ({ code })) };
}

function operationsOf(release: Release, types: readonly string[]): Element[] {
  return Object.entries(SEARCH_OPERATIONS)
    .filter(([type]) => types.includes(type))
    .map(([type, name]) => {
      const reference = `http://hl7.org/fhir/OperationDefinition/${type}-${name}`;
      return { name, definition: FORMS[release].hasTypeOperations ? reference : { reference } };
    });
}

/** A copy without empty lists, and without the elements that the release does not define. */
function withinModel(value: Element, type: TypeInfo, model: Model): Element {
  const entries = Object.entries(value).flatMap(([name, child]) => {
    const element = type.elements.get(name);
    if (name === 'resourceType') return [[name, child] as const];
    if (element === undefined || listOf(child).length === 0) return [];
    const items = listOf(child).map((item) =>
      isElement(item) ? withinModel(item, typeOf(element, model), model) : item,
    );
    return [[name, element.repeats ? items : items[0]] as const];
  });
  return Object.fromEntries(entries);
}
