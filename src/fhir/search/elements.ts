/**
 * What is indexed for each stored type, by release. The index holds what these say, so a change
 * here needs a migration of the store that builds it again.
 */
import type { Release } from '../resource.js';

export type ParameterType = 'token' | 'reference' | 'date' | 'string';

export interface IndexedElement {
  readonly type: ParameterType;
  /** Dotted. */
  readonly path: string;
  /** The search parameters that read it. With none, it only places a resource in compartments. */
  readonly names: readonly string[];
  /** What a reference may refer to; absent for any type. */
  readonly targets?: readonly string[];
  /** The system that a plain `code` belongs to. */
  readonly system?: string;
}

type Elements = Readonly<Record<string, readonly IndexedElement[]>>;

const PATIENT = ['Patient'];
const PRACTITIONER = ['Practitioner'];
const DEVICE = ['Device'];
const SUBJECT = ['Patient', 'Group', 'Device', 'Location'];
const PARTY = ['Practitioner', 'Organization', 'Device'];
const R4_PARTY = [...PARTY, 'PractitionerRole', 'Patient', 'RelatedPerson'];

const token = (name: string, path = name): IndexedElement => ({
  type: 'token',
  path,
  names: [name],
});
const date = (path: string, ...names: string[]): IndexedElement => ({ type: 'date', path, names });

function code(path: string, system: string, ...names: string[]): IndexedElement {
  return { type: 'token', path, names, system: `http://hl7.org/fhir/${system}` };
}

function reference(name: string, path: string, targets?: readonly string[]): IndexedElement {
  return { type: 'reference', path, names: [name], targets };
}

function subject(path = 'subject', targets = SUBJECT): IndexedElement {
  return { type: 'reference', path, names: ['subject', 'patient'], targets };
}

function member(path: string, targets = PRACTITIONER): IndexedElement {
  return { type: 'reference', path, names: [], targets };
}

const identifier = token('identifier');
const patient = reference('patient', 'patient', PATIENT);
const name: IndexedElement = { type: 'string', path: 'name', names: ['name'] };

const orderResponse = (status: string): IndexedElement[] => [
  identifier,
  code(status, status === 'code' ? 'order-outcome-code' : 'order-status', 'code'),
  date('date', 'date'),
  reference('fulfillment', 'fulfillment'),
  reference('request', 'request', ['Order']),
  reference('who', 'who', PARTY),
];

const EVERY_RELEASE: Elements = {
  Patient: [identifier, name, member('careProvider')],
  Practitioner: [identifier],
  Organization: [identifier],
  Location: [identifier],
  Device: [identifier, patient],
  RelatedPerson: [identifier, patient],
  Medication: [],
  Encounter: [identifier, subject('subject', PATIENT), member('participant.individual')],
  DiagnosticReport: [identifier, subject(), member('performer')],
  Observation: [identifier, subject(), member('performer'), member('device', DEVICE)],
  Specimen: [identifier, subject(), member('collection.collector')],
  Condition: [identifier, subject('subject', PATIENT), member('asserter')],
  AllergyIntolerance: [identifier, subject('subject', PATIENT), member('recorder')],
  MedicationDispense: [identifier, patient, member('dispenser')],
  MedicationAdministration: [identifier, patient, member('practitioner'), member('device', DEVICE)],
  Procedure: [identifier, subject('subject', PATIENT), member('performer.person')],
  Media: [identifier, subject(), member('operator')],
};

const ORDERS: Elements = {
  Order: [
    identifier,
    subject(),
    reference('source', 'source', ['Practitioner', 'Organization']),
    reference('target', 'target', PARTY),
    date('date', 'date'),
    reference('detail', 'detail'),
  ],
  OrderResponse: orderResponse('code'),
  DiagnosticOrder: [identifier, subject(), member('orderer')],
};

const DSTU1: Elements = {
  ...EVERY_RELEASE,
  ...ORDERS,
  MedicationPrescription: [identifier, patient, member('prescriber')],
  Supply: [identifier, patient],
  Other: [identifier, subject(), member('author')],
};

const SINCE_0_4_0: Elements = {
  Encounter: [identifier, patient, member('participant.individual')],
  Coverage: [identifier, reference('patient', 'subscriber', PATIENT)],
  NutritionOrder: [identifier, patient, member('orderer')],
  ProcedureRequest: [identifier, subject(), member('orderer'), member('performer')],
  Basic: [identifier, subject(), member('author')],
};

const V0_4_0: Elements = {
  ...DSTU1,
  ...SINCE_0_4_0,
  Procedure: [identifier, patient, member('performer.person')],
};

const DSTU2: Elements = {
  ...EVERY_RELEASE,
  ...ORDERS,
  ...SINCE_0_4_0,
  OrderResponse: orderResponse('orderStatus'),
  Condition: [identifier, patient, member('asserter')],
  AllergyIntolerance: [identifier, patient, member('recorder'), member('reporter')],
  MedicationOrder: [identifier, patient, member('prescriber')],
  Procedure: [identifier, subject(), member('performer.actor')],
  SupplyRequest: [identifier, patient, member('source')],
};

const request = (statuses: string, ...dateNames: string[]): IndexedElement[] => [
  identifier,
  subject(),
  code('status', statuses, 'status'),
  reference('requester', 'requester', R4_PARTY),
  reference('based-on', 'basedOn'),
  date('authoredOn', ...dateNames),
];

const R4: Elements = {
  ...EVERY_RELEASE,
  ServiceRequest: [
    ...request('request-status', 'authored'),
    reference('performer', 'performer', R4_PARTY),
    token('requisition'),
  ],
  MedicationRequest: [
    ...request('CodeSystem/medicationrequest-status', 'authoredon', 'authored'),
    reference('intended-performer', 'performer', R4_PARTY),
  ],
  Task: [
    identifier,
    subject('for'),
    code('status', 'task-status', 'status'),
    token('business-status', 'businessStatus'),
    reference('focus', 'focus'),
    reference('based-on', 'basedOn'),
    reference('owner', 'owner', R4_PARTY),
    reference('requester', 'requester', R4_PARTY),
    date('authoredOn', 'authored-on', 'authored'),
  ],
  Patient: [identifier, name, member('generalPractitioner')],
  DiagnosticReport: [identifier, subject(), reference('based-on', 'basedOn'), member('performer')],
  AllergyIntolerance: [identifier, patient, member('recorder'), member('asserter')],
  Coverage: [identifier, reference('patient', 'beneficiary', PATIENT)],
  Medication: [identifier],
  MedicationDispense: [identifier, subject(), member('performer.actor'), member('receiver')],
  MedicationAdministration: [
    identifier,
    subject(),
    member('performer.actor'),
    member('device', DEVICE),
  ],
  NutritionOrder: [identifier, patient, member('orderer')],
  Procedure: [identifier, subject(), member('performer.actor')],
  SupplyRequest: [identifier, subject('deliverTo'), member('requester')],
  Basic: [identifier, subject(), member('author')],
};

export const INDEXED_ELEMENTS: Readonly<Record<Release, Elements>> = {
  dstu1: DSTU1,
  '0.4.0': V0_4_0,
  dstu2: DSTU2,
  r4: R4,
};

/** Indexed on every type. */
export const LANGUAGE = token('_language', 'language');
