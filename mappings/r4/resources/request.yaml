# One request for each ordered test. An ORC with no OBR gives a request with only the order's numbers.
ServiceRequest:
  per: test
  when: $request = diagnostic
  elements:
    include:                   OrderNumbers
    subject:                   { link: Patient }
    requester:                 { link: Practitioner, from: ORC-12 = OBR-16 | PRT(4=OP)-5 }
    encounter:                 { link: Encounter }
    reasonCode:                OBR-31
    reasonCode (diagnosis):    { from: DG1-3, back: no }
    supportingInfo:            { link: Answer, merge: grow }
    specimen:                  { link: [Specimen, SpecimenOfRequest] }
    status:                    { from: $status, table: request-status }
    priority:                  { from: TQ1-9 | ORC-7.6 | OBR-27.6 | OBR-5, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5) }
    priority (default):        { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7 or OBR-27) and not (TQ1-9 or ORC-7.6 or OBR-27.6 or OBR-5), value: routine, back: no }
    note:                      { each: NTE, include: Note, needs: text, merge: grow }
    note (clinical):           { elements: { text: { from: OBR-13, as: text } }, merge: grow, back: no }
    note (timing):             { elements: { text: { from: TQ1-11 + TQ1-10 | ORC-7.8 + ORC-7.7 | OBR-27.8 + OBR-27.7, join: '; ' } }, merge: grow, back: no }
    identifier (accession):    { from: IPC-1, merge: grow, with: { type: HL70203|ACSN } }
    include (study):           ImagingNumbers
    include (modality):        Modality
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
    # FHIR has one element for an order's timing. If a message has several, each also goes in this extension.
    extension(urn:orderbridge:extension:timing).valueTiming:                   { each: TQ1 | ORC-7 | OBR-27, when: TQ1 repeats or not TQ1 and (ORC-7 repeats or OBR-27 repeats), include: Schedule, back: no }
    requisition:               { from: ORC-4, as: GroupNumber, with: { type: HL70203|PGN }, back: no }
    requisition (of any type): { from: ORC-4, as: GroupNumber } # for the way back
    intent (reflex):           { when: OBR-11 = G, value: reflex-order, merge: keep, back: no }
    intent:                    { value: order, merge: keep }
    code:                      OBR-4
    orderDetail:               { from: OBR-46 + OBR-47, back: OBR-46 }
    quantityQuantity:          TQ1-2
    quantityQuantity (TQ):     { from: ORC-7.1 | OBR-27.1, when: ORC-7.1.1 != 1 and OBR-27.1.1 != 1, back: no }
    occurrenceTiming (first):  { each: TQ1 | ORC-7 | OBR-27, include: Schedule, back: no }
    occurrenceTiming:          { when: TQ1 or ORC-7 or OBR-27, include: Schedule }
    occurrenceDateTime:        { from: OBR-7 | OBR-6, when: $kind = order }
    asNeededBoolean:           { when: TQ1-9 = PRN or TQ1-3.1 = PRN, value: true }
    # A panel that follows up a result names its own order as the parent.
    basedOn.identifier:
      from: ORC-8.1 | OBR-29.1 | ORC-8.2 | OBR-29.2
      when: ORC-8.1 != ORC-2 and ORC-8.2 != ORC-3 and OBR-29.1 != ORC-2 and OBR-29.2 != ORC-3 and OBR-29.1 != OBR-2 and OBR-29.2 != OBR-3
      as: EntityIdentifier
      back: no
    include (placed):          Placed
    locationCode:              { from: ORC-29, system: HL70482 }
    reasonReference:           { link: Condition, merge: grow }
    bodySite:                  OBR-15.4

# What every kind of request says of who placed it, when, and with whom.
Placed:
  elements:
    authoredOn:                { from: ORC-9 | OBR-6, merge: keep, back: ORC-9 | OBR-6 }
    authoredOn (sent):         { from: MSH-7, when: $kind = order, merge: keep, back: no }
    performer (from a placer): { link: Facility, from: MSH-6 | MSH-5, when: $side = placer }
    performer (from a filler): { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    requester (facility):      { link: OrderingFacility, from: ORC-21, back: no }
    insurance:                 { link: Coverage }
    extension(urn:orderbridge:extension:related-order): { each: TQ2, include: RelatedOrder }

Condition:
  per: DG1
  when: DG1-3 or DG1-4
  id: [DG1-3.1 | DG1-3.2 | DG1-4, DG1-6]
  elements:
    identifier:         DG1-20
    subject:            { link: Patient }
    encounter:          { link: Encounter }
    asserter:           { link: Practitioner, from: DG1-16 }
    recordedDate:       DG1-19
    code:               DG1-3
    code (text):        { elements: { text: DG1-4 } }
    category:           { value: 'http://terminology.hl7.org/CodeSystem/condition-category|encounter-diagnosis' }
    verificationStatus: { from: DG1-6, table: diagnosis-type }
    onsetDateTime:      DG1-5
    note.text:          { from: DG1-4, when: DG1-3 }
    extension(urn:orderbridge:extension:diagnosis-priority).valueInteger: DG1-15
