/** The part of the FHIR API that is there when modules are loaded. */
import { modelOf, type Model } from '../../fhir/model.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { elementsOf } from '../../cds/elements.js';
import type { ModuleService } from '../../cds/module-service.js';
import { MODULE_TYPES } from '../../cds/modules/document.js';
import { MODULE_SEARCH_PARAMETERS } from '../../cds/modules/search.js';
import type { TableMapper } from '../../mapping/load.js';
import type { ModulesApi } from '../context.js';
import { moduleOperationRoutes, OPERATIONS } from './operations.js';
import { catalogueRoutes } from './read.js';

/** The routes of the modules, and their entries in the CapabilityStatement. */
export function modulesApi(service: ModuleService, mapper: TableMapper): ModulesApi {
  return {
    routes: [catalogueRoutes(service.catalogue), moduleOperationRoutes(service, mapper)],
    declare: (statement) => withModules(statement, modelOf(mapper.release)),
  };
}

function withModules(statement: Resource, model: Model): Resource {
  const resources = MODULE_TYPES.map((type) => ({
    type,
    interaction: [{ code: 'read' }, { code: 'search-type' }],
    searchParam: MODULE_SEARCH_PARAMETERS,
  }));
  const operations = Object.entries(OPERATIONS).map(([type, name]) => {
    const reference = `urn:orderbridge:operation:${type}-${name}`;
    return { name, definition: model.type('canonical') ? reference : { reference } };
  });
  const rest = elementsOf(statement.rest).map((each): Element => ({
    ...each,
    resource: [...elementsOf(each.resource), ...resources],
    operation: [...elementsOf(each.operation), ...operations],
  }));
  return { ...statement, rest };
}
