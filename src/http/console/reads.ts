import { consoleApiRoutes } from './api.js';

/** The console's routes that change nothing. */
export const consoleReadRoutes = consoleApiRoutes(false);
