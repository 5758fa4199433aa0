ServiceRequest:
  replaces: DiagnosticOrder
  rename: { orderer: requester, reason: reasonCode, supportingInformation: supportingInfo }
  elements:
    item:               none
    extension(urn:orderbridge:extension:requested-time): none
    extension(urn:orderbridge:extension:quantity): none
    requisition:              { from: ORC-4, as: GroupNumber, with: { type: HL70203|PGN }, back: no }
    requisition (of any type): { from: ORC-4, as: GroupNumber } # for the way back
    intent (reflex):          { when: OBR-11 = G, value: reflex-order, merge: keep, back: no }
    intent:                   { value: order, merge: keep }
    code:                     OBR-4
    orderDetail:              { from: OBR-46 + OBR-47, back: OBR-46 }
    quantityQuantity:         TQ1-2
    quantityQuantity (TQ):    { from: ORC-7.1 | OBR-27.1, when: ORC-7.1.1 != 1 and OBR-27.1.1 != 1, back: no }
    occurrenceTiming (first): { each: TQ1 | ORC-7 | OBR-27, include: Schedule, back: no }
    occurrenceTiming:         { when: TQ1 or ORC-7 or OBR-27, include: Schedule }
    occurrenceDateTime:       { from: OBR-7 | OBR-6, when: $kind = order }
    asNeededBoolean:          { when: TQ1-9 = PRN or TQ1-3.1 = PRN, value: true }
    # A panel that follows up a result names its own order as the parent.
    basedOn.identifier:
      from: ORC-8.1 | OBR-29.1 | ORC-8.2 | OBR-29.2
      when: ORC-8.1 != ORC-2 and ORC-8.2 != ORC-3 and OBR-29.1 != ORC-2 and OBR-29.2 != ORC-3 and OBR-29.1 != OBR-2 and OBR-29.2 != OBR-3
      as: EntityIdentifier
      back: no
    include (placed):   Placed
    locationCode:       { from: ORC-29, system: HL70482 }
    supportingInfo:     { link: Answer, merge: grow }
    reasonReference:    { link: Condition, merge: grow }
    bodySite:           OBR-15.4

# What the Order of earlier releases says, where the request has a place for it.
Placed:
  elements:
    authoredOn:                { from: ORC-9 | OBR-6, merge: keep, back: ORC-9 | OBR-6 }
    authoredOn (sent):         { from: MSH-7, when: $kind = order, merge: keep, back: no }
    performer (from a placer): { link: Facility, from: MSH-6 | MSH-5, when: $side = placer }
    performer (from a filler): { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    requester (facility):      { link: OrderingFacility, from: ORC-21, back: no }
    insurance:                 { link: Coverage }
    extension(urn:orderbridge:extension:related-order): { each: TQ2, include: RelatedOrder }

DiagnosticReport:
  rename: { request: basedOn, 'extension(urn:orderbridge:extension:interpreter).valueReference': resultsInterpreter }
  elements:
    category (derived): { from: $category, table: report-categories, when: OBR-24 != LAB RAD, back: no }
    status (amended):   { when: OBR-25 = C, value: amended }
    performer (sender): { link: Facility, from: MSH-4 | MSH-3, when: not PRT(4=PO)-8 }

Observation:
  oneOf: [[component, 'value[x]', dataAbsentReason], [category]]
  elements:
    comments:  none
    related:   none
    hasMember: { link: Observation, when: not $status }
    derivedFrom.reference: { from: $organism, table: observation-references, back: no }
    note:      { each: NTE, include: Note, needs: text, clear: OBX-11 = C and OBX-5 }
    # Attachments are extensions here, and those repeat by themselves.
    component: { when: OBX-5 repeats and OBX-2 != TX FT ED RP and not $document and $content != line, each: OBX-5, include: ObservationValue, elements: { code: OBX-3 } }
    extension(urn:orderbridge:extension:flag): none

# R4 has no attachment among an observation's values. HL7's map borrows the element of R5.
ObservationValue:
  elements:
    valueAttachment:   none
    valueString (any): { from: OBX-5, as: text, when: not $document and (OBX-2 != ED RP or OBX-2 = ED and not OBX-5.5 or OBX-2 = RP and not OBX-5.1), clear: $content = line and OBX-11 != D W }
    extension(http://hl7.org/fhir/5.0/StructureDefinition/extension-Observation.value).valueAttachment (file): { each: $document, include: ObservedFile, back: no }
    extension(http://hl7.org/fhir/5.0/StructureDefinition/extension-Observation.value).valueAttachment:        { when: OBX-2 = ED and not $document, from: OBX-5, as: Attachment }
    extension(http://hl7.org/fhir/5.0/StructureDefinition/extension-Observation.value).valueAttachment (link): { when: OBX-2 = RP and not $document, from: OBX-5, as: AttachmentPointer }
    # Only written: an earlier row reads whatever these could.
    valueInteger:      { when: OBX-2 = NM, from: OBX-5 }
    valueBoolean:      { when: OBX-2 = ST and not $document, from: OBX-5 }

Specimen:
  rename: { collection.comment: note.text, 'extension(urn:orderbridge:extension:specimen-condition).valueCodeableConcept': condition }
  elements:
    parent:              none
    parent.identifier:   { from: SPM-3.1 | SPM-3.2, as: EntityIdentifier }
    request:             { link: [ServiceRequest, BloodOrder], merge: grow, back: no }
    identifier (placer): { from: SPM-2.1, merge: grow, with: { type: HL70203|PLAC } }
    identifier (filler): { from: SPM-2.2, merge: grow, with: { type: HL70203|FILL } }

SpecimenOfRequest:
  rename: { collection.comment: note.text }

Condition:
  rename: { patient: subject, dateRecorded: recordedDate, notes: note.text }
  elements:
    category: { value: 'http://terminology.hl7.org/CodeSystem/condition-category|encounter-diagnosis' }

report-status:
  codes: { P: preliminary }

stage-status:
  codes: { preliminary: preliminary }

observation-status:
  codes: { C: corrected }

observation-stage-status:
  codes: { corrected: corrected }

observation-categories:
  system: http://terminology.hl7.org/CodeSystem/observation-category

vital-signs:
  system: http://terminology.hl7.org/CodeSystem/observation-category

absent-reason:
  system: http://terminology.hl7.org/CodeSystem/data-absent-reason

diagnosis-type:
  system: http://terminology.hl7.org/CodeSystem/condition-ver-status
