import { webcommand } from '../registrar/decorators.js';
import { hash, record } from '../registrar/json-schema.js';
import type { Result, Web } from '../registrar/web.js';
import { namesOf, namesSchema, namesView } from './parts/names.js';

const branchesView = namesView('branch', 'branches');

export class Branches {
  @webcommand('branches', {
    doc: 'The named branches, and any topics: open and inactive ones, then closed ones.',
    json: record('Branches', { node: hash('The tip.'), branches: namesSchema('branch') }),
  })
  branches(web: Web): Result {
    return branchesView({ names: namesOf(web, 'branch') });
  }
}
