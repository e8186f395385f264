#!/usr/bin/env node
import { catchEarlySignals } from './early-signals.js';

// A static import would be loaded before this line runs.
await catchEarlySignals();
await import('./dispatch.js');
