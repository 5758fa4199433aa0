# One request for each ordered test. An ORC with no OBR gives a request with only the order's numbers.
DiagnosticOrder:
  per: test
  when: $request = diagnostic
  elements:
    include:               OrderNumbers
    subject:               { link: Patient }
    orderer:               { link: Practitioner, from: ORC-12 = OBR-16 | PRT(4=OP)-5 }
    encounter:             { link: Encounter }
    reason:                OBR-31
    reason (diagnosis):    { from: DG1-3, back: no }
    supportingInformation: { link: [Answer, Condition], merge: grow }
    specimen:              { link: [Specimen, SpecimenOfRequest] }
    status:                { from: $status, table: request-status }
    priority:              { from: TQ1-9 | ORC-7.6 | OBR-27.6 | OBR-5, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5) }
    priority (default):    { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7 or OBR-27) and not (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5), value: routine, back: no }
    item:                  { elements: { code: OBR-4, bodySite: OBR-15.4 }, needs: code }
    note:                  { each: NTE, include: Note, needs: text, merge: grow }
    note (clinical):       { elements: { text: { from: OBR-13, as: text } }, merge: grow, back: no }
    note (timing):         { elements: { text: { from: TQ1-11 + TQ1-10 | ORC-7.8 + ORC-7.7 | OBR-27.8 + OBR-27.7, join: '; ' } }, merge: grow, back: no }
    identifier (accession): { from: IPC-1, merge: grow, with: { type: HL70203|ACSN } }
    include (study):           ImagingNumbers
    include (modality):        Modality
    extension(urn:orderbridge:extension:requested-time).valueDateTime:         { from: OBR-7 | OBR-6, when: $kind = order }
    extension(urn:orderbridge:extension:call-back).valueContactPoint:          ORC-14 = OBR-17
    extension(urn:orderbridge:extension:copy-to).valueReference:               { link: Practitioner, from: OBR-28 | PRT(4=RCT)-5 }
    extension(urn:orderbridge:extension:entered-by).valueReference:            { link: Practitioner, from: ORC-10 | PRT(4=EP)-5 }
    extension(urn:orderbridge:extension:ordering-facility).valueReference:     { link: OrderingFacility, from: ORC-21 }
    extension(urn:orderbridge:extension:specimen-action).valueCodeableConcept: { from: OBR-11, system: HL70065 }
    extension(urn:orderbridge:extension:danger).valueCodeableConcept:          OBR-12
    extension(urn:orderbridge:extension:site-modifier).valueCodeableConcept:   OBR-15.5
    extension(urn:orderbridge:extension:procedure).valueCodeableConcept:       OBR-44
    extension(urn:orderbridge:extension:procedure-modifier).valueCodeableConcept: OBR-45
    extension(urn:orderbridge:extension:parent-service).valueCodeableConcept:  OBR-50 = ORC-31
    extension(urn:orderbridge:extension:result-handling).valueCodeableConcept: { from: OBR-49, system: HL70507 }
    extension(urn:orderbridge:extension:scheduled-time).valueDateTime:         OBR-36
    extension(urn:orderbridge:extension:beneficiary-notice).valueCodeableConcept: { from: ORC-20, system: HL70339 }
    extension(urn:orderbridge:extension:quantity).valueQuantity: { from: TQ1-2 | ORC-7.1 | OBR-27.1, when: TQ1-2.1 != 1 and ORC-7.1.1 != 1 and OBR-27.1.1 != 1 }
    # FHIR has one element for an order's timing. If a message has several, each also goes in this extension.
    extension(urn:orderbridge:extension:timing).valueTiming: { each: TQ1 | ORC-7 | OBR-27, when: TQ1 repeats or not TQ1 and (ORC-7 repeats or OBR-27 repeats), include: Schedule, back: no }

# For the way back alone ($asked is set only there). A ProcedureRequest that has none of a blood
# order's extensions, such as one for an ECG, goes out as a general order with an OBR.
ProcedureOrder:
  resource: ProcedureRequest
  per: test
  when: $request = diagnostic and $asked
  elements:
    include:               OrderNumbers
    subject:               { link: Patient }
    code:                  OBR-4
    bodySite:              OBR-15.4
    reasonCodeableConcept: OBR-31
    scheduledDateTime:     OBR-6
    scheduledTiming:       { include: Schedule }
    encounter:             { link: Encounter }
    status:                { from: $status, table: procedure-request-status }
    notes:                 { each: NTE, include: Note, needs: text }
    orderedOn:             ORC-9
    orderer:               { link: Practitioner, from: ORC-12 = OBR-16 }
    priority:              { from: TQ1-9 | ORC-7.6 | OBR-27.6 | OBR-5, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5) }
    priority (default):    { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7 or OBR-27) and not (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5), value: routine, back: no }

Condition:
  per: DG1
  when: DG1-3 or DG1-4
  id: [DG1-3.1 | DG1-3.2 | DG1-4, DG1-6]
  elements:
    identifier:         DG1-20
    patient:            { link: Patient }
    encounter:          { link: Encounter }
    asserter:           { link: Practitioner, from: DG1-16 }
    dateRecorded:       DG1-19
    code:               DG1-3
    code (text):        { elements: { text: DG1-4 } }
    category:           { value: 'http://hl7.org/fhir/condition-category|diagnosis' }
    verificationStatus: { from: DG1-6, table: diagnosis-type }
    onsetDateTime:      DG1-5
    notes:              { from: DG1-4, when: DG1-3 }
    extension(urn:orderbridge:extension:diagnosis-priority).valueInteger: DG1-15
