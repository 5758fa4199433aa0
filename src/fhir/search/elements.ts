/**
 * The search parameters of each stored type, by release, and the elements that they read. To add
 * one, add it to its type's list. A bridge that starts with a changed list indexes that type again.
 */
import type { Release } from '../resource.js';

/** The kinds of FHIR's search parameters that the store indexes. */
export type ParameterType = 'token' | 'reference' | 'date' | 'string';

/** An element that the store indexes. A type may have two dates at most. */
export interface IndexedElement {
  readonly type: ParameterType;
  /** Dotted. Several paths, such as the forms of a choice, are joined by `|`. */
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

function token(name: string, path = name): IndexedElement {
  return { type: 'token', path, names: [name] };
}

function date(path: string, ...names: string[]): IndexedElement {
  return { type: 'date', path, names };
}

/** The `date` parameter of a choice between a time and a period, such as `effective[x]`. */
function timeOrPeriod(choice: string): IndexedElement {
  return date(`${choice}DateTime|${choice}Period`, 'date');
}

/** An element of type `code`. `system` follows `http://hl7.org/fhir/`. */
function code(path: string, system: string, name = path): IndexedElement {
  return { type: 'token', path, names: [name], system: `http://hl7.org/fhir/${system}` };
}

function reference(name: string, path: string, targets?: readonly string[]): IndexedElement {
  return { type: 'reference', path, names: [name], targets };
}

function subject(path = 'subject', targets = SUBJECT): IndexedElement {
  return { type: 'reference', path, names: ['subject', 'patient'], targets };
}

/** A reference with no parameter, which puts a resource in its target's compartment. */
function member(path: string, targets = PRACTITIONER): IndexedElement {
  return { type: 'reference', path, names: [], targets };
}

const identifier = token('identifier');
const patient = reference('patient', 'patient', PATIENT);
const encounter = reference('encounter', 'encounter', ['Encounter']);
const basedOn = reference('based-on', 'basedOn');
const specimen = reference('specimen', 'specimen', ['Specimen']);
/** Of a request's or a report's extensions, only the modality's value is a Coding. */
const modality = token('modality', 'extension.valueCoding');
const personName: IndexedElement = {
  type: 'string',
  path: 'name',
  names: ['name', 'family', 'given'],
};
const placeName: IndexedElement = { type: 'string', path: 'name', names: ['name'] };
const address: IndexedElement = { type: 'string', path: 'address', names: ['address'] };

const PATIENT_ELEMENTS = [identifier, personName, date('birthDate', 'birthdate')];
const gender = code('gender', 'administrative-gender');

const ENCOUNTER_ELEMENTS = [
  identifier,
  token('class'),
  token('type'),
  date('period', 'date'),
  member('participant.individual'),
];

const OBSERVATION_ELEMENTS = [
  identifier,
  subject(),
  code('status', 'observation-status'),
  specimen,
  member('performer'),
  member('device', DEVICE),
];

const REPORT_ELEMENTS = [
  identifier,
  subject(),
  code('status', 'diagnostic-report-status'),
  reference('result', 'result', ['Observation']),
  modality,
  specimen,
  member('performer'),
];
const issued = date('issued', 'issued');
/** What results are searched by since DSTU2, apart from their date. */
const RESULT_ELEMENTS = [token('code'), token('category'), encounter];

const DOCUMENT_ELEMENTS = [
  token('identifier', 'identifier|masterIdentifier'),
  subject(),
  code('status', 'document-reference-status'),
  token('type'),
  reference('relatesto', 'relatesTo.target', ['DocumentReference']),
  date('context.period', 'period'),
  member('author'),
];

const orderResponse = (status: string): IndexedElement[] => [
  identifier,
  code(status, status === 'code' ? 'order-outcome-code' : 'order-status', 'code'),
  date('date', 'date'),
  reference('fulfillment', 'fulfillment'),
  reference('request', 'request', ['Order']),
  reference('who', 'who', PARTY),
];

const EVERY_RELEASE: Elements = {
  Patient: [...PATIENT_ELEMENTS, gender, member('careProvider')],
  Practitioner: [identifier, personName],
  Organization: [identifier, placeName, address],
  Location: [identifier, placeName, address],
  Device: [identifier, patient, token('type')],
  RelatedPerson: [identifier, patient],
  Medication: [],
  Group: [identifier, token('code')],
  Substance: [token('type')],
  Specimen: [identifier, subject(), token('type'), member('collection.collector')],
  MedicationDispense: [identifier, patient, member('dispenser')],
  MedicationAdministration: [identifier, patient, member('practitioner'), member('device', DEVICE)],
  Media: [identifier, subject(), member('operator')],
};

const BEFORE_R4: Elements = {
  Order: [
    identifier,
    subject('subject', [...SUBJECT, 'Substance']),
    reference('source', 'source', ['Practitioner', 'Organization']),
    reference('target', 'target', PARTY),
    date('date', 'date'),
    date('when.schedule.event|when.schedule.repeat.boundsPeriod', 'when'),
    token('when_code', 'when.code'),
    reference('detail', 'detail'),
  ],
  OrderResponse: orderResponse('code'),
  DiagnosticOrder: [
    identifier,
    subject(),
    token('code', 'item.code'),
    modality,
    code('status', 'diagnostic-order-status'),
    encounter,
    member('orderer'),
  ],
  DocumentReference: [...DOCUMENT_ELEMENTS, token('class'), date('created', 'created')],
};

const DSTU1: Elements = {
  ...EVERY_RELEASE,
  ...BEFORE_R4,
  Patient: [...PATIENT_ELEMENTS, token('gender'), member('careProvider')],
  Encounter: [...ENCOUNTER_ELEMENTS, subject('subject', PATIENT), token('status')],
  Observation: [
    ...OBSERVATION_ELEMENTS,
    { type: 'token', path: 'name', names: ['name', 'code'] },
    timeOrPeriod('applies'),
  ],
  DiagnosticReport: [
    ...REPORT_ELEMENTS,
    { type: 'token', path: 'name', names: ['name', 'code'] },
    { type: 'token', path: 'serviceCategory', names: ['service', 'category'] },
    reference('request', 'requestDetail', ['DiagnosticOrder']),
    timeOrPeriod('diagnostic'),
    issued,
  ],
  Condition: [identifier, subject('subject', PATIENT), token('code'), member('asserter')],
  AllergyIntolerance: [identifier, subject('subject', PATIENT), member('recorder')],
  Procedure: [identifier, subject('subject', PATIENT), member('performer.person')],
  MedicationPrescription: [identifier, patient, token('status'), member('prescriber')],
  Supply: [identifier, patient],
  Other: [identifier, subject(), member('author')],
};

const SINCE_0_4_0: Elements = {
  Patient: [...PATIENT_ELEMENTS, gender, member('careProvider')],
  Encounter: [...ENCOUNTER_ELEMENTS, patient, code('status', 'encounter-state')],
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

const CONDITION_ELEMENTS = [identifier, token('code'), token('category'), member('asserter')];

const PROCEDURE_ELEMENTS = [
  identifier,
  subject(),
  token('code'),
  timeOrPeriod('performed'),
  member('performer.actor'),
];

const DSTU2: Elements = {
  ...EVERY_RELEASE,
  ...BEFORE_R4,
  ...SINCE_0_4_0,
  OrderResponse: orderResponse('orderStatus'),
  Observation: [...OBSERVATION_ELEMENTS, ...RESULT_ELEMENTS, timeOrPeriod('effective')],
  DiagnosticReport: [
    ...REPORT_ELEMENTS,
    ...RESULT_ELEMENTS,
    reference('request', 'request'),
    timeOrPeriod('effective'),
    issued,
  ],
  Condition: [...CONDITION_ELEMENTS, patient],
  AllergyIntolerance: [identifier, patient, member('recorder'), member('reporter')],
  MedicationOrder: [
    identifier,
    patient,
    code('status', 'medication-order-status'),
    date('dateWritten', 'datewritten'),
    encounter,
    member('prescriber'),
  ],
  Procedure: PROCEDURE_ELEMENTS,
  SupplyRequest: [identifier, patient, member('source')],
  Substance: [identifier, token('code')],
};

const REQUEST_ELEMENTS = [
  identifier,
  subject(),
  token('category'),
  encounter,
  reference('requester', 'requester', R4_PARTY),
  basedOn,
];

/** These include the searches that US Core 6.1 and 7 require of each type. */
const R4: Elements = {
  ...EVERY_RELEASE,
  ServiceRequest: [
    ...REQUEST_ELEMENTS,
    code('status', 'request-status'),
    token('code'),
    date('authoredOn', 'authored'),
    reference('performer', 'performer', R4_PARTY),
    token('requisition'),
    modality,
  ],
  MedicationRequest: [
    ...REQUEST_ELEMENTS,
    code('status', 'CodeSystem/medicationrequest-status'),
    code('intent', 'CodeSystem/medicationrequest-intent'),
    token('code', 'medicationCodeableConcept'),
    reference('medication', 'medicationReference', ['Medication']),
    date('authoredOn', 'authoredon', 'authored'),
    reference('intended-performer', 'performer', R4_PARTY),
  ],
  Task: [
    identifier,
    subject('for'),
    code('status', 'task-status'),
    token('business-status', 'businessStatus'),
    reference('focus', 'focus'),
    basedOn,
    reference('owner', 'owner', R4_PARTY),
    reference('requester', 'requester', R4_PARTY),
    date('authoredOn', 'authored-on', 'authored'),
  ],
  Patient: [...PATIENT_ELEMENTS, gender, member('generalPractitioner')],
  Encounter: [
    ...ENCOUNTER_ELEMENTS,
    subject('subject', PATIENT),
    code('status', 'encounter-status'),
  ],
  Observation: [
    ...OBSERVATION_ELEMENTS,
    ...RESULT_ELEMENTS,
    reference('has-member', 'hasMember'),
    reference('derived-from', 'derivedFrom'),
    date('effectiveDateTime|effectivePeriod|effectiveInstant|effectiveTiming.event', 'date'),
  ],
  DiagnosticReport: [
    ...REPORT_ELEMENTS,
    ...RESULT_ELEMENTS,
    basedOn,
    timeOrPeriod('effective'),
    issued,
  ],
  DocumentReference: [
    date('date', 'date'),
    ...DOCUMENT_ELEMENTS,
    token('category'),
    reference('encounter', 'context.encounter', ['Encounter']),
    reference('related', 'context.related'),
  ],
  Condition: [
    ...CONDITION_ELEMENTS,
    subject('subject', PATIENT),
    token('clinical-status', 'clinicalStatus'),
  ],
  AllergyIntolerance: [
    identifier,
    patient,
    token('clinical-status', 'clinicalStatus'),
    member('recorder'),
    member('asserter'),
  ],
  Coverage: [identifier, reference('patient', 'beneficiary', PATIENT)],
  Medication: [identifier],
  Substance: [identifier, token('code')],
  MedicationDispense: [identifier, subject(), member('performer.actor'), member('receiver')],
  MedicationAdministration: [
    identifier,
    subject(),
    member('performer.actor'),
    member('device', DEVICE),
  ],
  NutritionOrder: [identifier, patient, member('orderer')],
  Procedure: [...PROCEDURE_ELEMENTS, code('status', 'event-status')],
  SupplyRequest: [identifier, subject('deliverTo'), member('requester')],
  Basic: [identifier, subject(), member('author')],
};

/** For each release, the stored types and their indexed elements. */
export const INDEXED_ELEMENTS: Readonly<Record<Release, Elements>> = {
  dstu1: DSTU1,
  '0.4.0': V0_4_0,
  dstu2: DSTU2,
  r4: R4,
};

/** What is indexed of any other type, such as one that an overlay adds, where the type has it. */
export const USUAL_ELEMENTS: readonly IndexedElement[] = [
  identifier,
  subject('subject|patient'),
  token('status'),
  token('code'),
  token('category'),
  encounter,
  basedOn,
];

/** Indexed on every type. */
export const LANGUAGE = token('_language', 'language');
