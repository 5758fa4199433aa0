DiagnosticOrder:
  rename: { reason: 'extension(urn:orderbridge:extension:reason).valueCodeableConcept' }
  elements:
    note:                   none
    clinicalNotes:          { from: OBR-13 + NTE-3, join: "\n", back: NTE-3, when: $kind != result }
    # The notes are one text, so a result's would overwrite the order's. Its NTE are on the report.
    extension(urn:orderbridge:extension:clinical-information).valueString: { from: OBR-13, as: text, when: $kind = result }
    item:                   { elements: { code: OBR-4, bodySiteCodeableConcept: OBR-15.4 }, needs: code }
    identifier (accession): { from: IPC-1, merge: grow, with: { label: ACSN } }

ImagingNumbers:
  elements:
    identifier (accession in OBR): { elements: { value: OBR-18 }, when: $category = imaging and not IPC-1, merge: grow, with: { label: ACSN }, back: no }

# A request cannot be "cancelled" yet. The response tells which it was.
request-status:
  codes: { cancelled: failed, aborted: failed, replaced: failed }

DiagnosticReport:
  rename:
    { code: name, category: serviceCategory, request: requestDetail,
      effectivePeriod: diagnosticPeriod, effectiveDateTime: diagnosticDateTime }
  elements:
    include:             none
    identifier:          none
    include (its modality): Modality
    status (amended):    { when: OBR-25 = C, value: amended }
    identifier (filler): { from: ORC-3 = OBR-3, with: { label: FILL } }
    identifier (placer): { from: ORC-2 = OBR-2, with: { label: PLAC } }

Observation:
  rename: { code: name, effectiveDateTime: appliesDateTime, bodySite: bodySiteCodeableConcept }
  oneOf: [[related.target, 'value[x]', dataAbsentReason]]
  elements:
    category:       none
    component:      none
    # There are no components, so each repetition is an observation of its own.
    related.target: { when: OBX-5 repeats and OBX-2 != TX FT and not $document and $content != line, each: OBX-5, link: Repetition, with: { type: has-component }, before: include }

Repetition:
  resource: Observation
  per: link
  elements:
    status:  { from: OBX-11, table: observation-status }
    name:    OBX-3
    subject: { link: Patient }
    include: ObservationValue

Answer:
  elements:
    effectiveDateTime: none
    appliesDateTime:   OBX-14

# A range is kept as text.
ObservationValue:
  elements:
    valueRange: none

UnitsOfText:
  elements:
    valueRange: none

absent-reason:
  codes: { N: notasked }

Specimen:
  rename: { collection.bodySite: collection.bodySiteCodeableConcept }
  elements:
    status:              none
    parent:              none
    identifier (placer): { from: SPM-2.1, merge: grow, with: { label: PLAC } }
    identifier (filler): { from: SPM-2.2, merge: grow, with: { label: FILL } }

SpecimenOfRequest:
  rename: { collection.bodySite: collection.bodySiteCodeableConcept }

Condition:
  rename: { patient: subject, dateRecorded: dateAsserted, verificationStatus: status }

diagnosis-type:
  codes: { W: working }
