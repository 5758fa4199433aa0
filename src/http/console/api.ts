/** Serves the table of the console's routes. They are for its own page, and are no public API. */
import { ROUTES, type RouteName } from '../../console/routes/table.js';
import { acceptBytes, acceptForms } from '../body-parsers.js';
import { audit, type Routes } from '../context.js';
import { attentionHandlers } from './attention.js';
import { auditHandlers } from './audit.js';
import type { RouteCall, Handlers } from './handler.js';
import { messageHandlers } from './messages.js';
import { orderHandlers } from './orders.js';
import { RouteParameters } from './parameters.js';
import { statusHandlers } from './status.js';

const HANDLERS: Handlers = {
  ...statusHandlers,
  ...orderHandlers,
  ...messageHandlers,
  ...attentionHandlers,
  ...auditHandlers,
};

/** The console's routes that change nothing. */
export const consoleReadRoutes = routesOf('reads');

/** The console's routes that retry or dismiss something. They need another scope. */
export const consoleActionRoutes = routesOf('actions');

function routesOf(kind: 'reads' | 'actions'): Routes {
  return (app, context) => {
    acceptForms(app);
    acceptBytes(app, '*');

    function serve<Name extends RouteName>(name: Name): void {
      const [method = '', path] = name.split(' ');
      app.route({
        method,
        url: `/console/api/${path}`,
        handler: async (request) =>
          HANDLERS[name]({
            bridge: context.console,
            request,
            path: request.params as RouteCall<Name>['path'],
            parameters: new RouteParameters(request, ROUTES[name].parameters),
            audit: (...event) => audit(context, request, ...event),
          }),
      });
    }
    for (const [name, { isAction = false }] of Object.entries(ROUTES)) {
      if (isAction === (kind === 'actions')) serve(name as RouteName);
    }
  };
}
