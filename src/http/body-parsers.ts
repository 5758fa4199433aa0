/** The ways in which a file of routes can read a request's body. It has none until it asks. */
import type { FastifyInstance } from 'fastify';

/** Lets the routes of `app` take their parameters as a posted form. `parametersOf` reads them. */
export function acceptForms(app: FastifyInstance, bodyLimit?: number): void {
  app.addContentTypeParser(
    'application/x-www-form-urlencoded',
    { parseAs: 'string', bodyLimit },
    (_request, body, done) => done(null, new URLSearchParams(body.toString())),
  );
}

/** Gives the routes of `app` a body of this media type as its bytes. `*` is any type. */
export function acceptBytes(app: FastifyInstance, type: string | RegExp, bodyLimit?: number): void {
  app.addContentTypeParser(type, { parseAs: 'buffer', bodyLimit }, (_request, body, done) =>
    done(null, body),
  );
}
