/** The types of the functions that answer the console's routes. */
import type { FastifyRequest } from 'fastify';
import type { ConsoleContext } from '../../console/api/context.js';
import type { ParameterOf, PathPartOf, ResultOf, RouteName } from '../../console/routes/table.js';
import type { RouteParameters } from './parameters.js';

/** One request to one of the console's routes. */
export interface RouteCall<Name extends RouteName> {
  readonly bridge: ConsoleContext;
  readonly request: FastifyRequest;
  readonly path: Record<PathPartOf<Name>, string>;
  readonly parameters: RouteParameters<ParameterOf<Name>>;
  /**
   * Writes to the audit log. Await it before patient data is sent or anything is changed.
   * @param subjects The ids of the orders and patients concerned.
   */
  readonly audit: (action: string, target: string, subjects?: readonly string[]) => Promise<void>;
}

/** A handler for each route of the table. */
export type Handlers = {
  readonly [Name in RouteName]: (call: RouteCall<Name>) => ResultOf<Name> | Promise<ResultOf<Name>>;
};
