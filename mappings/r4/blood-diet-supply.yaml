BloodOrder:
  resource: ServiceRequest
  rename:
    { reasonCodeableConcept: reasonCode, scheduledDateTime: occurrenceDateTime, scheduledTiming: occurrenceTiming,
      notes: note, orderer: requester,
      'extension(urn:orderbridge:extension:quantity).valueQuantity': quantityQuantity,
      'extension(urn:orderbridge:extension:processing).valueCodeableConcept': orderDetail,
      'extension(urn:orderbridge:extension:supporting-information).valueReference': supportingInfo }
  elements:
    orderedOn:        none
    include (placed): Placed
    status:           { from: $status, table: request-status }
    intent:           { value: order }
    category:         { value: 'SCT|116859006|Transfusion of blood product' }

BloodDispense:
  rename:
    { patient: subject, dispenser: performer.actor, note: note.text,
      'extension(urn:orderbridge:extension:request).valueReference': supportingInformation }

Transfusion:
  rename: { request: basedOn, notes: note, used: usedReference, 'extension(urn:orderbridge:extension:interruption).valueCodeableConcept': statusReason }
  elements:
    notPerformed:               none
    status (interrupted):       { when: BTX-19, value: stopped, back: no }
    performer.actor:            { link: Practitioner, from: BTX-14, with: { function: { text: Administrator } } }
    performer.actor (verifier): { link: Practitioner, from: BTX-15, with: { function: { text: Verifier } } }

transfusion-status:
  codes: { TI: stopped, RA: not-done, RL: not-done, WA: not-done }

NutritionOrder:
  rename: { 'extension(urn:orderbridge:extension:note).valueString': note.text }
  elements:
    status: { from: $status, table: request-status }
    intent: { value: order }

SupplyRequest:
  rename:
    { patient: deliverTo, source: requester, date: authoredOn, when.schedule.event: occurrenceDateTime,
      'extension(urn:orderbridge:extension:quantity).valueQuantity': quantity }
  elements:
    orderedItem:         none
    itemCodeableConcept: RQD-2 | RQD-3 | RQD-4
    priority:            { from: TQ1-9 | ORC-7.6, table: priority }
    extension(urn:orderbridge:extension:manufacturer).valueCodeableConcept: RQ1-2
    extension(urn:orderbridge:extension:catalog-number).valueString:        RQ1-3

SupplyItem: none

supply-status:
  codes: { pending: active, accepted: active, review: suspended, rejected: cancelled, error: entered-in-error }
