DiagnosticReport:
  per: report
  elements:
    include:           OrderNumbers
    status:            { from: OBR-25, table: report-status }
    status (of OBX):   { from: $stage, table: stage-status, back: no }
    # Only the way back reaches this: v2 has one code for every change to a final report.
    status (appended): { when: OBR-25 = C, value: appended }
    category:          { from: OBR-24, system: HL70074 }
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
    conclusion:        { from: NTE-3, join: "\n" }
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
    code:              OBX-3
    subject:           { link: Patient }
    encounter:         { link: Encounter }
    effectiveDateTime: OBX-14 | OBR-7
    issued:            OBX-19
    performer (lab):   { link: [PerformingLab, Organization, Producer], from: OBX-23 | PRT(4=PO)-8 | OBX-15 }
    performer:         { link: Practitioner, from: OBX-16 | PRT(4=RO)-5 }
    # Each repetition is a component. The lines of a text are one value.
    component:
      when: OBX-5 repeats and OBX-2 != TX FT
      each: OBX-5
      include: ObservationValue
      elements: { code: OBX-3 }
    include:           ObservationValue
    dataAbsentReason (stated): OBX-32
    dataAbsentReason:  { from: OBX-11, table: absent-reason, back: no }
    # A corrected value that comes with no flag must not keep the flag of the wrong one.
    interpretation:    { from: OBX-8, system: HL70078, clear: OBX-5 }
    comments:          { from: NTE-3, join: "\n" }
    bodySite:          OBX-20
    method:            OBX-17
    specimen:          { link: Specimen }
    device:            { link: Device, from: OBX-18 | PRT(4=EQUIP)-10 }
    # Only written, for a message always gives a $status: the members of a panel follow its OBX.
    related.target (member): { link: Observation, when: not $status, with: { type: has-member } }
    referenceRange:
      elements:
        low:  { elements: { value: { from: OBX-7, as: low },  ...: { from: OBX-6, as: Units } }, needs: value }
        high: { elements: { value: { from: OBX-7, as: high }, ...: { from: OBX-6, as: Units } }, needs: value }
        text: OBX-7
    extension(urn:orderbridge:extension:observation-type).valueCode:     OBX-29.1
    extension(urn:orderbridge:extension:observation-sub-type).valueCode: OBX-30.1
    extension(urn:orderbridge:extension:sub-id).valueString:       { from: OBX-4, as: text }
    extension(urn:orderbridge:extension:flag).valueCodeableConcept: { from: OBX-8, system: HL70078, when: OBX-8 repeats, clear: OBX-5 }
    extension(urn:orderbridge:extension:units).valueCodeableConcept: { from: OBX-6, when: OBX-2 != NM SN or not OBX-5 }

# An OBX in an order answers a question asked at order entry. It informs, and fulfils nothing.
Answer:
  extends: Observation
  per: answer
  always: yes
  elements:
    effectiveDateTime: OBX-14

# The first row that can hold OBX-5 does. The last one can hold anything.
ObservationValue:
  elements:
    valueQuantity:          { when: OBX-2 = NM, elements: { value: OBX-5, ...: { from: OBX-6, as: Units } }, needs: value }
    valueCodeableConcept:   { when: OBX-2 = CWE CE CNE CF IS ID, from: OBX-5, as: CodeableConcept }
    valueString:            { when: OBX-2 = ST, from: OBX-5 }
    valueString (text):     { when: OBX-2 = TX FT, from: OBX-5, join: "\n" }
    valueQuantity (SN):     { when: OBX-2 = SN, from: OBX-5, as: ComparedQuantity }
    valueRange:             { when: OBX-2 = SN, from: OBX-5, as: NumericRange }
    valueRatio:             { when: OBX-2 = SN, from: OBX-5, as: NumericRatio }
    valueString (SN):       { when: OBX-2 = SN, from: OBX-5.1 + OBX-5.2 + OBX-5.3 + OBX-5.4, join: '', back: no }
    valueQuantity (CQ):     { when: OBX-2 = CQ, from: OBX-5, as: Quantity }
    valueDateTime:          { when: OBX-2 = TS DTM DT, from: OBX-5 }
    valueTime:              { when: OBX-2 = TM, from: OBX-5 }
    valuePeriod:            { when: OBX-2 = DR, from: OBX-5, as: Period }
    valueAttachment:        { when: OBX-2 = ED, from: OBX-5, as: Attachment }
    valueAttachment (link): { when: OBX-2 = RP, from: OBX-5, as: AttachmentPointer }
    valueString (any):      { from: OBX-5, as: text }
    extension(urn:orderbridge:extension:units) (of a number kept as text):
      { when: OBX-2 = NM SN and OBX-5 and OBX-6, include: UnitsOfText, needs: valueCodeableConcept, back: no }

# An extension has one value, so the units get their turn only if OBX-5 is no number, such as "<5".
UnitsOfText:
  elements:
    valueDecimal:         { when: OBX-2 = NM, from: OBX-5 }
    valueQuantity:        { when: OBX-2 = SN, from: OBX-5, as: ComparedQuantity }
    valueRange:           { when: OBX-2 = SN, from: OBX-5, as: NumericRange }
    valueRatio:           { when: OBX-2 = SN, from: OBX-5, as: NumericRatio }
    valueCodeableConcept: OBX-6
