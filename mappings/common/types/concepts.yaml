CodeableConcept:
  type: CodeableConcept
  reads: [CWE, CE, CNE, CF, ID, IS, ST]
  elements:
    coding:
      needs: code
      elements:
        system:  { from: CWE.3 | CWE.14 | $system, table: coding-systems }
        version: CWE.7
        code:    CWE.1
        display: CWE.2
    coding (alternate):
      needs: code
      elements:
        system:  { from: CWE.6 | CWE.17, table: coding-systems }
        version: CWE.8
        code:    CWE.4
        display: CWE.5
    coding (second alternate):
      needs: code
      elements:
        system:  { from: CWE.12 | CWE.20, table: coding-systems }
        version: CWE.13
        code:    CWE.10
        display: CWE.11
    coding (local code and system): { from: CWE.1 + CWE.3, join: ^, table: local-codes, back: no }
    coding (local code):            { from: CWE.1, table: local-codes, back: no }
    text: { from: CWE.9 | CWE.2 | CWE.5, back: CWE.2 | CWE.9 }

# A site's own codes, as CODE or CODE^SYSTEM, each with the standard coding to put beside it:
#   GLU^99LAB: LN|2345-7|Glucose
local-codes:
  open: yes
  codes: {}
