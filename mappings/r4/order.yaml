# R4 has neither Order nor OrderResponse. The requests stand alone, and a Task tells how they fare.
Order: none

Task:
  replaces: OrderResponse
  rename: { date: lastModified, who: owner, description: statusReason.text }
  elements:
    request:              none
    orderStatus:          none
    fulfillment:          none
    basedOn:              { link: [ServiceRequest, MedicationRequest, BareMedicationOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: grow }
    focus:                { link: [ServiceRequest, MedicationRequest, BareMedicationOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: keep }
    partOf.reference:     { from: $parent, table: order-references }
    status (under way):   { from: $progress, table: task-progress, back: no }
    status:               { from: $status, table: task-status, back: no }
    businessStatus:       { from: $status, table: business-status }
    intent:               { value: order }
    priority:             { from: TQ1-9 | ORC-7.6 | OBR-27.6 | RXE-1.6 | OBR-5, table: priority }
    code:                 { value: 'http://hl7.org/fhir/CodeSystem/task-code|fulfill' }
    for:                  { link: Patient }
    encounter:            { link: Encounter }
    requester:            { link: OrderingProvider, from: ORC-12 = OBR-16 | RXO-14 | RXE-13 | PRT(4=OP)-5 }
    requester (facility): { link: OrderingFacility, from: ORC-21 }
    authoredOn:           { from: ORC-9 | OBR-22 | MSH-7, when: $kind = order, merge: keep, back: no }
    output.valueReference (report):         { link: DiagnosticReport, merge: grow, with: { type: { text: Report } } }
    output.valueReference (encoded):        { link: EncodedOrder, when: RXO, merge: grow, with: { type: { text: Encoded order } }, back: no }
    output.valueReference (encoded alone):  { link: MedicationRequest, when: RXE and not RXO, merge: grow, with: { type: { text: Encoded order } }, back: no }
    output.valueReference (dispense):       { link: [MedicationDispense, Give, BloodDispense], merge: grow, with: { type: { text: Dispense } } }
    output.valueReference (administration): { link: [MedicationAdministration, Transfusion], merge: grow, with: { type: { text: Administration } } }
    extension(urn:orderbridge:extension:replaced-order).valueReference.reference: { from: $replaces, table: order-references }

OrderNumbers:
  elements:
    identifier (placer): { from: ORC-2 = OBR-2, merge: grow, with: { type: HL70203|PLAC } }
    identifier (filler): { from: ORC-3 = OBR-3, merge: grow, with: { type: HL70203|FILL } }

# An order's first response has the order's id and "-r".
order-references:
  codes: { '{name}': 'Task/{name}-r' }

task-status:
  codes:
    { pending: requested, review: on-hold, accepted: accepted, rejected: rejected, error: failed,
      cancelled: cancelled, aborted: cancelled, replaced: cancelled, completed: completed }

task-progress:
  codes: { started: in-progress }

business-status:
  system: http://hl7.org/fhir/order-status
  codes: [pending, review, accepted, rejected, error, cancelled, aborted, replaced, completed]

request-status:
  codes:
    { pending: active, accepted: active, review: on-hold, completed: completed, error: entered-in-error,
      cancelled: revoked, aborted: revoked, replaced: revoked, rejected: revoked }
