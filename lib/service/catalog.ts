import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { quote, UnknownService } from '../errors.ts';
import { once } from '../once.ts';
import type { Service } from './define.ts';
import type { ServiceDescription } from './description.ts';

export const MANIFEST = 'manifest.json';
export const PAGE_SCRIPT = 'page.js';
export const SERVICE_CODE = 'service.bundle.mjs';

/** All that routing has to know of a service. */
export interface Listing {
  name: string;
  soapPath: string;
  biovelPath?: string;
}

export function descriptionFile(root: string, name: string): string {
  return join(root, 'descriptions', `${name}.json`);
}

/** Where a bundle has the code and files of the service from a folder. */
export function homeOf(root: string, { folder }: { folder: string }): string {
  return join(root, 'services', basename(folder));
}

/** The services of one bundle. Descriptions and code are read on demand, so many services slow no cold start. */
export class Catalog {
  readonly root: string;
  readonly listings: readonly Listing[];
  readonly #descriptions: Map<string, () => ServiceDescription>;

  constructor(root: string) {
    const read = <T>(path: string): T => JSON.parse(readFileSync(path, 'utf8')) as T;
    this.root = root;
    this.listings = read<Listing[]>(join(root, MANIFEST));
    this.#descriptions = new Map(
      this.listings.map(({ name }) => [
        name,
        once(() => read<ServiceDescription>(descriptionFile(root, name))),
      ]),
    );
  }

  get services(): ServiceDescription[] {
    return this.listings.map(({ name }) => this.get(name));
  }

  find(name: string): ServiceDescription | undefined {
    return this.#descriptions.get(name)?.();
  }

  get(name: string): ServiceDescription {
    const service = this.find(name);
    if (service) return service;
    const known = this.listings.map((listing) => listing.name).join(', ');
    throw new UnknownService(`There is no service ${quote(name)}. The services are: ${known}.`);
  }

  folderOf(service: ServiceDescription): string {
    return homeOf(this.root, service);
  }

  /** The path of an OWL file that some service has. */
  ontology(file: string): string | undefined {
    return this.services.some(({ ontologies }) => ontologies.includes(file))
      ? join(this.root, 'ontologies', file)
      : undefined;
  }

  /** The script of the web pages. */
  readonly pageScript = once(() => readFileSync(join(this.root, PAGE_SCRIPT), 'utf8'));

  load(service: ServiceDescription): Promise<Service> {
    return loadService(this.folderOf(service));
  }
}

/** Imports the code in a service's folder of a bundle. */
export async function loadService(folder: string): Promise<Service> {
  const module = (await import(pathToFileURL(join(folder, SERVICE_CODE)).href)) as { default: Service };
  return module.default;
}
