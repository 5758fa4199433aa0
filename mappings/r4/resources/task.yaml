# One Task for each order. It links the order's requests, and tells its status and its results.
Task:
  per: response
  always: yes
  elements:
    include:                          OrderNumbers
    lastModified:                     ORC-9 | OBR-22 | MSH-7
    owner:                            { link: Practitioner, from: ORC-19 | PRT(4=AUT)-5 }
    owner (organization):             { link: Organization, from: PRT(4=AUT)-8 }
    owner (device):                   { link: Device, from: PRT(4=AUT)-10 }
    owner (facility):                 { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    statusReason.text:                { from: ORC-16.2 | ORC-16.1, clear: $first } # A new status clears the old reason.
    statusReason.text (of the reply):
      { from: ERR-8 | ERR-7 | MSA-3 | ERR-3.2 | ERR-1.4.2, join: '; ', back: no,
        when: MSA-1 = AE AR and (ORC-1 != OK SC RR XR CR DR HR OR RQ NA or not ORC) }
    extension(urn:orderbridge:extension:effective-time).valueDateTime:         { from: ORC-15, clear: $first }
    extension(urn:orderbridge:extension:entering-device).valueCodeableConcept: ORC-18
    basedOn:                          { link: [ServiceRequest, MedicationRequest, BareMedicationOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: grow }
    focus:                            { link: [ServiceRequest, MedicationRequest, BareMedicationOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: keep }
    partOf.reference:                 { from: $parent, table: order-references }
    status (under way):               { from: $progress, table: task-progress, back: no }
    status:                           { from: $status, table: task-status, back: no }
    businessStatus:                   { from: $status, table: business-status }
    intent:                           { value: order }
    priority:                         { from: TQ1-9 | ORC-7.6 | OBR-27.6 | RXE-1.6 | OBR-5, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6 or OBR-27.6 or RXE-1.6 or OBR-5) }
    priority (default):               { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7 or OBR-27 or RXE-1) and not (TQ1-9 or ORC-7.6 or OBR-27.6 or RXE-1.6 or OBR-5), value: routine, back: no }
    code:                             { value: 'http://hl7.org/fhir/CodeSystem/task-code|fulfill' }
    for:                              { link: Patient }
    encounter:                        { link: Encounter }
    requester:                        { link: OrderingProvider, from: ORC-12 = OBR-16 | RXO-14 | RXE-13 | PRT(4=OP)-5 }
    requester (facility):             { link: OrderingFacility, from: ORC-21 }
    authoredOn:                       { from: ORC-9 | OBR-22 | MSH-7, when: $kind = order, merge: keep, back: no }
    output.valueReference (report):   { link: DiagnosticReport, merge: grow, with: { type: { text: Report } } }
    output.valueReference (encoded):  { link: EncodedOrder, when: RXO, merge: grow, with: { type: { text: Encoded order } }, back: no }
    output.valueReference (encoded alone): { link: MedicationRequest, when: RXE and not RXO, merge: grow, with: { type: { text: Encoded order } }, back: no }
    output.valueReference (dispense): { link: [MedicationDispense, Give, BloodDispense], merge: grow, with: { type: { text: Dispense } } }
    output.valueReference (administration): { link: [MedicationAdministration, Transfusion], merge: grow, with: { type: { text: Administration } } }
    extension(urn:orderbridge:extension:replaced-order).valueReference.reference: { from: $replaces, table: order-references }

OrderNumbers:
  elements:
    identifier (placer):       { from: ORC-2 = OBR-2, merge: grow, with: { type: HL70203|PLAC } }
    identifier (filler):       { from: ORC-3 = OBR-3, merge: grow, with: { type: HL70203|FILL } }
    identifier (group):        { from: ORC-4, as: GroupNumber, merge: grow, with: { type: HL70203|PGN } }
    identifier (filler group): { from: ORC-4, as: FillerGroupNumber, merge: grow, with: { type: HL70203|FGN }, back: no }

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
