DiagnosticReport:
  per: report
  elements:
    include:           OrderNumbers
    identifier (accession):    { from: IPC-1, merge: grow, with: { type: HL70203|ACSN }, back: no }
    include (study):           ImagingNumbers
    include (modality):        Modality
    status (deleted):  { from: $stage, when: $stage = deleted, table: stage-status, back: no }
    status (in part):  { when: ORC-5 = A and not OBR-25 and $stage = preliminary, value: partial, back: no }
    status:            { from: OBR-25, table: report-status }
    status (of OBX):   { from: $stage, table: stage-status, back: no }
    # Used only on the way back to v2, which has one code (C) for every change to a final report.
    status (appended): { when: OBR-25 = C, value: appended }
    category:          { from: OBR-24, system: HL70074 }
    category (derived): { from: $category, table: report-categories, back: no }
    code:              OBR-4
    subject:           { link: Patient }
    encounter:         { link: Encounter }
    effectivePeriod:   { elements: { start: OBR-7, end: OBR-8 }, needs: end }
    effectiveDateTime: OBR-7 | SPM-17.1
    issued:            OBR-22 | MSH-7
    performer:         { link: Organization, from: PRT(4=PO)-8 }
    performer (sender): { link: Facility, from: MSH-4 | MSH-3 }
    request:           { link: DiagnosticOrder }
    specimen:          { link: [Specimen, SpecimenOfRequest] }
    result:            { link: Observation, merge: grow }
    conclusion:        { from: $impression, clear: $stage, back: no }
    # Used only on the way back to v2, where no $status is set.
    conclusion (written): { from: NTE-3, join: "\n", when: not $status }
    presentedForm:     { each: $document, include: PresentedDocument, merge: grow, back: no }
    presentedForm.data (text): { from: $text, as: utf8, with: { contentType: text/plain; charset=utf-8 }, merge: grow, back: no }
    extension(urn:orderbridge:extension:note).valueString: { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:interpreter).valueReference: { link: [Interpreter, Practitioner], from: OBR-32.1 | PRT(4=PRI)-5 }
    # When and where the results were interpreted.
    extension(urn:orderbridge:extension:interpreted):
      when: OBR-32.1.2
      elements:
        extension(period).valuePeriod:   { elements: { start: OBR-32.2, end: OBR-32.3 } }
        extension(location).valueString: { from: OBR-32.7.1 + OBR-32.10 + OBR-32.11 + OBR-32.4 + OBR-32.5 + OBR-32.6, join: ', ', back: no }
    # A susceptibility panel names the result that it follows up: the organism's OBX-3 and OBX-4.
    extension(urn:orderbridge:extension:parent-result):
      elements:
        extension(code).valueCodeableConcept: OBR-26.1
        extension(sub-id).valueString:        OBR-26.2
        extension(value).valueString:         OBR-26.3

Observation:
  per: observation
  oneOf: [[component, 'value[x]', dataAbsentReason]]
  elements:
    identifier:        OBX-21
    status:            { from: OBX-11, table: observation-status }
    status (of the report): { from: $stage, table: observation-stage-status, when: not OBX-11 and (OBR-25 or ORC-5), back: no }
    status (withdrawn): { from: $withdrawn, table: observation-status, back: no }
    category (vital sign): { from: OBX-3.1, table: vital-signs, back: no }
    category:          { from: $category, table: observation-categories, when: $stage, back: no }
    code:              OBX-3
    subject:           { link: Patient }
    encounter:         { link: Encounter }
    effectiveDateTime: OBX-14 | OBR-7
    issued:            OBX-19
    performer (lab):   { link: [PerformingLab, Organization, Producer], from: OBX-23 | PRT(4=PO)-8 | OBX-15 }
    performer:         { link: Practitioner, from: OBX-16 | PRT(4=RO)-5 }
    # Each repetition is a component. The lines of a text are one value.
    component:
      when: OBX-5 repeats and OBX-2 != TX FT and not $document and $content != line
      each: OBX-5
      include: ObservationValue
      elements: { code: OBX-3 }
    include:           ObservationValue
    dataAbsentReason (stated): OBX-32
    dataAbsentReason:  { from: OBX-11, table: absent-reason, back: no }
    # A corrected value that comes with no flag, or a cancelled one, must not keep the old flag.
    interpretation:    { from: OBX-8, system: HL70078, clear: OBX-5 or OBX-11 = X N }
    comments:          { from: NTE-3, join: "\n", clear: OBX-11 = C and OBX-5 }
    bodySite:          OBX-20
    method:            OBX-17
    specimen:          { link: Specimen }
    device:            { link: Device, from: OBX-18 | PRT(4=EQUIP)-10 }
    # Used only on the way back to v2, where no $status is set: the members of a panel follow its OBX.
    related.target (member): { link: Observation, when: not $status, with: { type: has-member } }
    related.target.reference (organism): { from: $organism, table: observation-references, with: { type: derived-from }, back: no }
    referenceRange:
      elements:
        low:  { elements: { value: { from: OBX-7, as: low },  ...: { from: OBX-6, as: Units } }, needs: value }
        high: { elements: { value: { from: OBX-7, as: high }, ...: { from: OBX-6, as: Units } }, needs: value }
        text: OBX-7
    extension(urn:orderbridge:extension:observation-type).valueCode:     OBX-29.1
    extension(urn:orderbridge:extension:observation-sub-type).valueCode: OBX-30.1
    extension(urn:orderbridge:extension:sub-id).valueString:       { from: OBX-4, as: text }
    extension(urn:orderbridge:extension:flag).valueCodeableConcept: { from: OBX-8, system: HL70078, when: OBX-8 repeats, clear: OBX-5 or OBX-11 = X N }
    extension(urn:orderbridge:extension:units).valueCodeableConcept: { from: OBX-6, when: OBX-2 != NM SN and $content != number or not OBX-5, clear: $content = number }

# An OBX in an order answers a question asked at order entry. It is not a result of that order.
Answer:
  extends: Observation
  per: answer
  always: yes
  elements:
    effectiveDateTime: OBX-14
    status (of the report): none

# OBX-5 goes to the first row that can hold it. "valueString (any)" takes whatever is left.
ObservationValue:
  elements:
    valueAttachment (file): { each: $document, include: ObservedFile, back: no }
    valueQuantity (in text): { when: $content = number, include: NumberInText, back: no }
    valueString (line):     { when: $content = line and OBX-2 = ST and OBX-5 repeats, from: OBX-5, join: "\n", back: no }
    valueQuantity:          { when: OBX-2 = NM, elements: { value: OBX-5, ...: { from: OBX-6, as: Units } }, needs: value }
    valueCodeableConcept:   { when: OBX-2 = CWE CE CNE CF IS ID and not $document, from: OBX-5, as: CodeableConcept }
    valueString:            { when: OBX-2 = ST and not $document, from: OBX-5 }
    valueString (text):     { when: OBX-2 = TX FT and not $document, from: OBX-5, join: "\n" }
    valueQuantity (SN):     { when: OBX-2 = SN, from: OBX-5, as: ComparedQuantity }
    valueRange:             { when: OBX-2 = SN, from: OBX-5, as: NumericRange }
    valueRatio:             { when: OBX-2 = SN, from: OBX-5, as: NumericRatio }
    valueString (SN):       { when: OBX-2 = SN, from: OBX-5.1 + OBX-5.2 + OBX-5.3 + OBX-5.4, join: '', as: text, back: no }
    valueQuantity (CQ):     { when: OBX-2 = CQ, from: OBX-5, as: Quantity }
    valueDateTime:          { when: OBX-2 = TS DTM DT, from: OBX-5 }
    valueTime:              { when: OBX-2 = TM, from: OBX-5 }
    valuePeriod:            { when: OBX-2 = DR, from: OBX-5, as: Period }
    valueAttachment:        { when: OBX-2 = ED, from: OBX-5, as: Attachment }
    valueAttachment (link): { when: OBX-2 = RP, from: OBX-5, as: AttachmentPointer }
    # A line that is now blank must not keep its old words.
    valueString (any):      { from: OBX-5, as: text, clear: $content = line and OBX-11 != D W }
    extension(urn:orderbridge:extension:units) (of a number kept as text):
      { when: OBX-2 = NM SN and OBX-5 and OBX-6 and $content != number, include: UnitsOfText, needs: valueCodeableConcept, back: no }
