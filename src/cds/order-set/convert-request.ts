/** A request as an order set has it (1.2.0 or 1.4.0), in the release of the store. */
import { BridgeError } from '../../common/problem.js';
import { modelOf, type Model, type ModelName } from '../../fhir/model.js';
import type { Element, Resource, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf } from '../../fhir/values.js';
import type { CqlRelease } from '../cql/protocol.js';

interface Differences {
  readonly types: Readonly<Record<string, string>>;
  /**
   * The new path of an element, by its old type and name. '.' lifts its children into its
   * parent, and '' leaves out what only tells the state of a request.
   */
  readonly elements: Readonly<Record<string, string>>;
}

const DIFFERENCES: Readonly<Record<CqlRelease, Differences>> = {
  dstu2: {
    types: {},
    elements: {
      'MedicationOrder.reasonCode': 'reasonCodeableConcept',
      'Medication.Ingredient.itemReference': 'item',
      'ReferralRequest.category': '',
      'ReferralRequest.context': 'encounter',
      'Timing.Repeat.durationUnit': 'durationUnits',
      'Timing.Repeat.periodUnit': 'periodUnits',
    },
  },
  r4: {
    types: {
      DiagnosticOrder: 'ServiceRequest',
      ProcedureRequest: 'ServiceRequest',
      ReferralRequest: 'ServiceRequest',
      MedicationOrder: 'MedicationRequest',
    },
    elements: {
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
  },
};

/** @throws BridgeError for an element that has no place there: an order never loses one unseen. */
export function convertRequest(resource: Resource, from: ModelName, release: CqlRelease): Resource {
  return from === release
    ? resource
    : new RequestConverter(modelOf(from), release).resource(resource);
}

/** An element that is being filled, and its type. */
type Target = readonly [Element, string];

class RequestConverter {
  private readonly to: Model;
  private readonly differences: Differences;

  constructor(
    private readonly from: Model,
    release: CqlRelease,
  ) {
    this.to = modelOf(release);
    this.differences = DIFFERENCES[release];
  }

  resource({ resourceType, ...elements }: Resource): Resource {
    const converted = { resourceType: this.differences.types[resourceType] ?? resourceType };
    if (!this.to.resource(converted.resourceType)) this.refuse(resourceType);
    this.children(elements, resourceType, [converted, converted.resourceType]);
    return converted;
  }

  private children(source: Element, type: string, target: Target): void {
    for (const [name, value] of Object.entries(source)) {
      const path = this.differences.elements[`${type}.${name}`] ?? name;
      const ownType = this.from.type(type)?.elements.get(name)?.type ?? '';
      if (name.startsWith('_')) target[0][name] = value;
      else if (path !== '') {
        for (const member of listOf(value))
          this.put(member, ownType, path, target, `${type}.${name}`);
      }
    }
  }

  private put(value: Value, type: string, path: string, target: Target, origin: string): void {
    if (path === '.') return this.children(value as Element, type, target);
    const [holder, holderType] = target;
    const [name = '', rest] = path.split('.');
    const element = this.to.type(holderType)?.elements.get(name) ?? this.refuse(origin);
    const members = listOf(holder[name]);
    if (rest === undefined) {
      if (!element.repeats && members.length > 0) this.refuse(`a second ${origin}`);
      members.push(this.value(value, type, element.type));
    } else {
      this.put(value, type, rest, [(members[0] ??= {}) as Element, element.type], origin);
    }
    holder[name] = element.repeats ? members : members[0];
  }

  private value(value: Value, type: string, wanted: string): Value {
    if (isResource(value)) return this.resource(value);
    if (!isElement(value)) return wanted === 'Annotation' ? { text: value } : value;
    if (type === 'Annotation' && wanted === 'string') return value.text ?? null;
    const converted: Element = {};
    this.children(value, type, [converted, wanted]);
    return converted;
  }

  private refuse(what: string): never {
    throw new BridgeError(102, `${this.to.name} has no place for ${what}`);
  }
}
