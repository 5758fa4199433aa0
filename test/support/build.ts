// Worker threads and spawned commands run from dist/, so it is built before any test.
export default async function build() {
  await import('../../scripts/build.js');
}
