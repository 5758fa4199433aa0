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

const HEADS: Readonly<Record<Release, Resource>> = {
  dstu1: { resourceType: 'Conformance', fhirVersion: '0.0.82', acceptUnknown: false },
  '0.4.0': { resourceType: 'Conformance', fhirVersion: '0.4.0', acceptUnknown: false },
  dstu2: { resourceType: 'Conformance', fhirVersion: '1.0.2', acceptUnknown: 'extensions' },
  r4: { resourceType: 'CapabilityStatement', fhirVersion: '4.0.1' },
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
    ...HEADS[release],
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
        operation: release === 'r4' ? undefined : operationsOf(release, types),
        ...interactions(release, SYSTEM_INTERACTIONS),
        transactionMode: 'transaction',
        compartment: COMPARTMENTS.map((type) =>
          release === 'r4'
            ? `http://hl7.org/fhir/CompartmentDefinition/${type.toLowerCase()}`
            : `http://hl7.org/fhir/compartment/${type}`,
        ),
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
  const root = release === 'r4' ? 'terminology.hl7.org/CodeSystem' : 'hl7.org/fhir';
  const code = release === 'r4' || release === 'dstu2' ? 'SMART-on-FHIR' : 'OAuth2';
  const service = { coding: [{ system: `http://${root}/restful-security-service`, code }] };
  return {
    cors: allowsOtherOrigins,
    service: tokens === 'issuer' ? [service] : [],
    description: SECURITY_TEXTS[tokens],
  };
}

function storedType({ release, types }: ServerFacts, type: string): Element {
  const separator = release === 'dstu2' || release === 'r4' ? ':' : '.';
  const includes = (source: string, target?: string): string[] =>
    includableReferences(release, source)
      .filter(({ targets }) => target === undefined || (targets?.includes(target) ?? true))
      .map(({ name }) => source + separator + name);
  return {
    type,
    operation: release === 'r4' ? operationsOf(release, [type]) : undefined,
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

/** DSTU1 calls interactions `operation`, and has no place for those that start with `$`. */
function interactions(release: Release, codes: readonly string[]): Element {
  return { [release === 'dstu1' ? 'operation' : 'interaction']: codes.map((code) => ({ code })) };
}

function operationsOf(release: Release, types: readonly string[]): Element[] {
  return Object.entries(SEARCH_OPERATIONS)
    .filter(([type]) => types.includes(type))
    .map(([type, name]) => {
      const reference = `http://hl7.org/fhir/OperationDefinition/${type}-${name}`;
      return { name, definition: release === 'r4' ? reference : { reference } };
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
