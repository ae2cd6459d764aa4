# The built-in models, in the language of a config's `models`.
harmonic:
  description: Damped harmonic oscillator of unit mass, driven by white noise.
  drift: {x: "v", v: "-gamma*v - omega0^2*x"}
  noise: {v: "sqrt(2*D)"}
  parameters: {gamma: 0.096, omega0: 0.699, D: 0.01125}
  forced: v

stuart_landau:
  description: Normal form of the Hopf bifurcation, a limit cycle of frequency 1 + a*b.
  drift:
    x: "a*x - y - a*(x^2 + y^2)*(x + b*y)"
    y: "a*y + x - a*(x^2 + y^2)*(y - b*x)"
  noise: {x: "sqrt(2*D1)", y: "sqrt(2*D2)"}
  parameters: {a: 1, b: -0.3, D: 0.04, D1: D, D2: D}

snic:
  description: Saddle-node on an invariant circle; excitable for m < 1, oscillating for m > 1.
  drift:
    x: "n*x - m*y - x*(x^2 + y^2) + y^2/sqrt(x^2 + y^2)"
    y: "m*x + n*y - y*(x^2 + y^2) - x*y/sqrt(x^2 + y^2)"
  noise: {x: "sqrt(2*D1)", y: "sqrt(2*D2)"}
  parameters: {m: 1.216, n: 1.014, D: 0.0119, D1: D, D2: D}

fitzhugh_nagumo:
  description: FitzHugh-Nagumo neuron, a relaxation oscillator.
  drift: {v: "v - v^3/3 - w + I", w: "(v + a - b*w)/tau"}
  noise: {v: "sqrt(2*D1)", w: "sqrt(2*D2)"}
  parameters: {I: 0.5, a: 0.7, b: 0.8, tau: 12.5, D: 0.05, D1: D, D2: D}

van_der_pol:
  description: Van der Pol oscillator with noise on the velocity alone.
  drift: {x: "y", y: "mu*(1 - x^2)*y - x"}
  noise: {y: "sqrt(2*D)"}
  parameters: {mu: 0.5, D: 0.02}
  forced: y

heteroclinic:
  description: A heteroclinic cycle through four saddles, kept going by noise.
  drift:
    x: "cos(x)*sin(y) + alpha*sin(2*x)"
    y: "-sin(x)*cos(y) + alpha*sin(2*y)"
  noise: {x: "sqrt(2*D1)", y: "sqrt(2*D2)"}
  parameters: {alpha: 0.1, D: 0.01125, D1: D, D2: D}
  bounds: {x: ["-pi/2", "pi/2"], y: ["-pi/2", "pi/2"]}

wilson_cowan:
  description: Excitatory and inhibitory populations with sigmoid gain.
  drift:
    E: "-E + 1/(1 + exp(-(wEE*E - wEI*I + hE)))"
    I: "(-I + 1/(1 + exp(-(wIE*E - wII*I + hI))))/tau"
  noise: {E: "sqrt(2*D1)", I: "sqrt(2*D2)"}
  parameters: {wEE: 10, wEI: 10, wIE: 10, wII: -2, hE: 0, hI: -6, tau: 1, D: 0.001, D1: D, D2: D}

hodgkin_huxley:
  description: Hodgkin and Huxley's squid axon (mV, ms), with a noisy current; it fires from I = 6.3.
  drift:
    V: "(I - gNa*m^3*h*(V - ENa) - gK*n^4*(V - EK) - gL*(V - EL))/C"
    m: "am*(1 - m) - bm*m"
    h: "ah*(1 - h) - bh*h"
    n: "an*(1 - n) - bn*n"
  definitions:
    am: "0.1*(V + 40)/(1 - exp(-(V + 40)/10))"
    bm: "4*exp(-(V + 65)/18)"
    ah: "0.07*exp(-(V + 65)/20)"
    bh: "1/(1 + exp(-(V + 35)/10))"
    an: "0.01*(V + 55)/(1 - exp(-(V + 55)/10))"
    bn: "0.125*exp(-(V + 65)/80)"
  noise: {V: "sqrt(2*D)/C"}
  parameters: {I: 10, gNa: 120, gK: 36, gL: 0.3, ENa: 50, EK: -77, EL: -54.4, C: 1, D: 2}
  initial: {V: -64, m: 0.05, h: 0.6, n: 0.32}

jansen_rit:
  description: Jansen and Rit's cortical column (mV, s) in its alpha rhythm; the EEG is y1 - y2.
  drift:
    y0: "y3"
    y1: "y4"
    y2: "y5"
    y3: "A*a*pyramidal - 2*a*y3 - a^2*y0"
    y4: "A*a*(p + 0.8*C*excitatory) - 2*a*y4 - a^2*y1"
    y5: "B*b*0.25*C*inhibitory - 2*b*y5 - b^2*y2"
  definitions:
    pyramidal: "2*e0/(1 + exp(r*(v0 - y1 + y2)))"
    excitatory: "2*e0/(1 + exp(r*(v0 - C*y0)))"
    inhibitory: "2*e0/(1 + exp(r*(v0 - 0.25*C*y0)))"
  noise: {y4: "A*a*sqrt(2*D)"}
  parameters: {A: 3.25, B: 22, a: 100, b: 50, C: 135, e0: 2.5, v0: 6, r: 0.56, p: 220, D: 2}
  forced: y4

phase_oscillator:
  description: Noisy phase oscillator (Adler's equation); excitable for a > omega.
  drift: {theta: "omega - a*sin(theta)"}
  noise: {theta: "sqrt(2*D)"}
  parameters: {omega: 1, a: 0, D: 0.05}
  periodic: {theta: [0, "2*pi"]}

brusselator:
  description: The Brusselator's reactions in a volume V; a limit cycle for b > 1 + a^2.
  counts: {X: "a*V", Y: "b/a*V"}
  jumps:
    - {rate: "a*V", add: {X: 1}}
    - {rate: "X", add: {X: -1}}
    - {rate: "b*X", add: {X: -1, Y: 1}}
    - {rate: "X*(X - 1)*Y/V^2", add: {X: 1, Y: -1}}
  parameters: {V: 100, a: 1, b: 2.5}

leaky_integrate_and_fire:
  description: Leaky integrate-and-fire neuron; it fires without noise for mu > v_threshold.
  drift: {v: "mu - v"}
  noise: {v: "sqrt(2*D)"}
  jumps: [{when: "v >= v_threshold", set: {v: v_reset}, refractory: t_ref}]
  parameters: {mu: 1.5, D: 0.05, v_threshold: 1, v_reset: 0, t_ref: 0}

channel_neuron:
  description: Persistent sodium and potassium neuron, with n of N potassium channels open.
  drift: {v: "I - gL*(v - EL) - gNa*m*(v - ENa) - gK*n/N*(v - EK)"}
  counts: {n: "N/5"}
  definitions: {m: "1/(1 + exp((-20 - v)/15))", alpha: "1/(1 + exp((-25 - v)/5))"}
  jumps:
    - {rate: "alpha*(N - n)", add: {n: 1}}
    - {rate: "(1 - alpha)*n", add: {n: -1}}
  parameters: {N: 100, I: 60, gL: 8, EL: -80, gNa: 20, ENa: 60, gK: 10, EK: -90}
