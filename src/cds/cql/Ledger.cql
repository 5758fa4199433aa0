// A patient's orders and results, alike in every FHIR release. The bridge fills in the parameters.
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

parameter "Ledger Results" List<Tuple {
  id String,
  code Concept,
  value Decimal,
  comparator String,
  unit String,
  quantity System.Quantity,
  text String,
  status String,
  flag String,
  flags List<String>,
  time DateTime
}>

context Patient

define Orders: "Ledger Orders"

// Oldest first. Withdrawn results and test data are left out.
define Results: "Ledger Results"

// The newest result of a test, or null.
define function LatestResult(test Concept): Last(Results R where R.code ~ test return all R)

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
