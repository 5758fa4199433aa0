# What the ledger reads of an MDM (chapter 9). docs/documents.md explains the outcome.
messages:
  types:
    MDM: { kind: result, family: document }

ledger:
  facts:
    documentNumber:       TXA-12
    parentDocument:       TXA-13
    documentEvent:        { from: MSH-9.2 | EVN-1, table: document-events }
    documentAvailability: { from: TXA-19, table: document-availability }
    documentStage:        { from: TXA-17, table: document-stages }
    documentPlacer:       TXA-14
    documentFiller:       TXA-15

document-events:
  open: yes
  codes: { T05: appends, T06: appends, T09: replaces, T10: replaces, T11: cancelled }

# HL7 table 0273. A document that is unavailable for patient care is not yet signed.
document-availability:
  codes: { AV: current, UN: current, OB: superseded, CA: cancelled }

# HL7 table 0271. Only a legally authenticated document is final.
document-stages:
  codes: { DI: preliminary, DO: preliminary, IP: preliminary, IN: preliminary, PA: preliminary, AU: preliminary, LA: final }

document-status:
  codes: { current: current, superseded: superseded, cancelled: entered-in-error }

document-references:
  codes: { '{name}': 'DocumentReference/{name}' }

DocumentText:
  needs: data
  elements:
    contentType: { value: text/plain; charset=utf-8 }
    data:        { from: $text, as: utf8 }
