/** How each FHIR release that modules run over differs from the builds that they are written in. */
import type { ModelName } from '../fhir/model.js';

/** The releases that CQL has a data model for. */
export type CqlRelease = 'dstu2' | 'r4';

type Names = Readonly<Record<string, string>>;

interface CqlReleaseTraits {
  /** The version that CQL names in `using FHIR version '…'`. */
  readonly cqlModel: string;
  /** The method of cql-exec-fhir's FHIRWrapper that gives this model. */
  readonly wrapper: string;
  /** The build in which GuidanceResponse and MeasureReport are written. DSTU2 has neither. */
  readonly answerBuild: Extract<ModelName, '1.4.0' | 'r4'>;
  /** The code system of each type of identifier that an order set gives its orders. */
  readonly identifierSystems: Readonly<Record<'PLAC' | 'PGN', string>>;
  /** What an order set's types of request are called in this release. */
  readonly requestTypes: Names;
  /**
   * Where an element of such a request goes, by its type and name in the order set. '.' lifts its
   * children into its parent. '' leaves out an element that only tells the state of a request.
   */
  readonly requestElements: Names;
  /** What a measure's path into an Order or an OrderResponse stands for, if the release has neither. */
  readonly orderPaths: Names;
}

const R4_IDENTIFIER_TYPES = 'http://terminology.hl7.org/CodeSystem/v2-0203';

/** The traits of each release that modules run over. */
export const RELEASE_TRAITS: Readonly<Record<CqlRelease, CqlReleaseTraits>> = {
  dstu2: {
    cqlModel: '1.0.2',
    wrapper: 'FHIRv102',
    answerBuild: '1.4.0',
    identifierSystems: {
      PLAC: 'http://hl7.org/fhir/identifier-type',
      PGN: 'http://hl7.org/fhir/v2/0203',
    },
    requestTypes: {},
    requestElements: {
      'MedicationOrder.reasonCode': 'reasonCodeableConcept',
      'Medication.Ingredient.itemReference': 'item',
      'ReferralRequest.category': '',
      'ReferralRequest.context': 'encounter',
      'Timing.Repeat.durationUnit': 'durationUnits',
      'Timing.Repeat.periodUnit': 'periodUnits',
    },
    orderPaths: {},
  },
  r4: {
    cqlModel: '4.0.1',
    wrapper: 'FHIRv401',
    answerBuild: 'r4',
    identifierSystems: { PLAC: R4_IDENTIFIER_TYPES, PGN: R4_IDENTIFIER_TYPES },
    requestTypes: {
      DiagnosticOrder: 'ServiceRequest',
      ProcedureRequest: 'ServiceRequest',
      ReferralRequest: 'ServiceRequest',
      MedicationOrder: 'MedicationRequest',
    },
    requestElements: {
      'DiagnosticOrder.item': '.',
      'DiagnosticOrder.orderer': 'requester',
      'DiagnosticOrder.reason': 'reasonCode',
      'DiagnosticOrder.supportingInformation': 'supportingInfo',
      'DiagnosticOrder.Item.status': '',
      'ProcedureRequest.notes': 'note',
      'ProcedureRequest.orderer': 'requester',
      'ProcedureRequest.reasonCodeableConcept': 'reasonCode',
      'ProcedureRequest.scheduledDateTime': 'occurrenceDateTime',
      'ProcedureRequest.scheduledPeriod': 'occurrencePeriod',
      'ProcedureRequest.scheduledTiming': 'occurrenceTiming',
      'ReferralRequest.category': '',
      'ReferralRequest.context': 'encounter',
      'ReferralRequest.description': 'note.text',
      'ReferralRequest.fulfillmentTime': 'occurrencePeriod',
      'ReferralRequest.patient': 'subject',
      'ReferralRequest.reason': 'reasonCode',
      'ReferralRequest.recipient': 'performer',
      'ReferralRequest.serviceRequested': 'orderDetail',
      'ReferralRequest.specialty': 'performerType',
      'ReferralRequest.supportingInformation': 'supportingInfo',
      'ReferralRequest.type': 'code',
      'MedicationOrder.patient': 'subject',
      'MedicationOrder.prescriber': 'requester',
      'MedicationOrder.reasonCodeableConcept': 'reasonCode',
      'MedicationOrder.DosageInstruction.additionalInstructions': 'additionalInstruction',
      'MedicationOrder.DosageInstruction.siteCodeableConcept': 'site',
      'MedicationOrder.DosageInstruction.doseQuantity': 'doseAndRate.doseQuantity',
      'MedicationOrder.DosageInstruction.doseRange': 'doseAndRate.doseRange',
      'MedicationOrder.DosageInstruction.rateQuantity': 'doseAndRate.rateQuantity',
      'MedicationOrder.DosageInstruction.rateRange': 'doseAndRate.rateRange',
      'MedicationOrder.DosageInstruction.rateRatio': 'doseAndRate.rateRatio',
      'MedicationOrder.Substitution.type': 'allowedCodeableConcept',
      'Medication.product': '.',
      'Medication.Ingredient.amount': 'strength',
      'Medication.Ingredient.item': 'itemReference',
      'Timing.Repeat.boundsQuantity': 'boundsDuration',
      'Timing.Repeat.durationUnits': 'durationUnit',
      'Timing.Repeat.periodUnits': 'periodUnit',
    },
    orderPaths: {
      'Order.date': 'Task.authoredOn',
      'Order.identifier': 'Task.identifier',
      'Order.reason': 'ServiceRequest.reasonCode',
      'Order.reasonCodeableConcept': 'ServiceRequest.reasonCode',
      'Order.source': 'Task.requester',
      'Order.subject': 'Task.for',
      'Order.target': 'ServiceRequest.performer',
      'OrderResponse.date': 'Task.lastModified',
      'OrderResponse.description': 'Task.statusReason.text',
      'OrderResponse.identifier': 'Task.identifier',
      'OrderResponse.orderStatus': 'Task.businessStatus',
      'OrderResponse.who': 'Task.owner',
    },
  },
};

/** Whether modules can run over the release with this name. */
export function isCqlRelease(name: string): name is CqlRelease {
  return Object.hasOwn(RELEASE_TRAITS, name);
}
