DocumentReference:
  per: document
  elements:
    masterIdentifier:      TXA-12
    subject:               { link: Patient }
    type:                  { from: TXA-2, system: HL70270 }
    author:                { link: Practitioner, from: TXA-9 | TXA-5 }
    authenticator:         { link: Practitioner, from: TXA-10 }
    created:               TXA-6 | TXA-7
    indexed:               { from: MSH-7, merge: keep }
    status:                { from: $availability, table: document-status }
    docStatus:             { from: TXA-17, table: document-stages }
    relatesTo:
      needs: code
      elements:
        code:              $relation
        target.reference:  { from: $parentDocument, table: document-references }
        target.display:    TXA-13.1
    description:           TXA-25
    securityLabel:         { from: TXA-18, system: HL70272 }
    content.attachment:    { each: $document, include: PresentedDocument }
    content.attachment (text): { include: DocumentText, needs: data }
    context.encounter:     { link: Encounter }
    context.period.start:  TXA-4
    context.related.ref:   { link: [Order, DiagnosticOrder], merge: grow }
    # The order's numbers say which order it is, also where the bridge does not know that order.
    context.related.identifier (placer): { from: TXA-14, as: EntityIdentifier, when: not OBR, merge: grow }
    context.related.identifier (filler): { from: TXA-15, as: EntityIdentifier, when: not OBR, merge: grow }
    extension(urn:orderbridge:extension:completion-status).valueCodeableConcept:   { from: TXA-17, system: HL70271 }
    extension(urn:orderbridge:extension:availability-status).valueCodeableConcept: { from: TXA-19, system: HL70273 }
    extension(urn:orderbridge:extension:change-reason).valueString:                TXA-21

document-stages:
  system: http://hl7.org/fhir/composition-status
