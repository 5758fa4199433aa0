// A patient's orders, alike in every FHIR release. The bridge fills in the parameter.
library Ledger version '1'

using FHIR

include FHIRHelpers

parameter "Ledger Orders" List<Tuple {
  id String,
  references List<String>,
  number String,
  date DateTime,
  status String,
  priority String,
  tests List<Concept>,
  reportedAt DateTime
}>

context Patient

define Orders: "Ledger Orders"

// The order that a reference to an Order or to a request stands for. A reference to anything
// else is an error, since a rule that went on would find nothing wrong with it.
define function OrderAt(target FHIR.Reference):
  Message(
    First(Orders O where target.reference.value in O.references),
    target is not null and not exists (Orders O where target.reference.value in O.references),
    'no-order', 'Error', target.reference.value + ' is no order of this patient'
  )

// Whether two concepts share a code. Two that have no codes must have the same text.
define function SameTest(a Concept, b Concept):
  if exists a.codes and exists b.codes then a ~ b
  else a.display is not null and a.display ~ b.display
