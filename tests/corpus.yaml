# Diffusions from many fields, each with lambda_1 = [re, im] by the method under `source`.
#
# expect   right:   status 0, within three error bars plus `accuracy` of lambda1
#          honest:  likewise, or flagged; a value that is kept must still be within its error
#          flagged: the message matches the pattern `names`
# never    a pattern that the message must not match
# slow     takes over five seconds, and so runs in `make test-slow` only
# gap_ratio, beta_abs (first variable) and isostable (NaN: there is none) are checked where given.
ml_hopf:
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {V: s}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4.4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 2, V4: 30, phi: 0.04, I: 100, s: 1.0}
  expect: right
  lambda1: [-0.0012270357914, 0.073758243395]
  accuracy: 2.2e-06
  source: 5th/6th-order finite differences
ml_hopf_bistable:
  slow: true
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {V: s}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4.4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 2, V4: 30, phi: 0.04, I: 90, s: 0.3}
  expect: right
  lambda1: [-0.0013591540354, 0.0]
  accuracy: 7.3e-05
  source: 5th/6th-order finite differences
ml_snlc_excitable:
  slow: true
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {V: s}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 12, V4: 17.4, phi: 0.067, I: 38, s: 0.5}
  expect: right
  lambda1: [-0.030808154285, 0.011867078237]
  accuracy: 0.0033
  source: Heun simulation
ml_snlc_tonic_weak:
  slow: true
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {V: s}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 12, V4: 17.4, phi: 0.067, I: 45, s: 0.1}
  expect: right
  lambda1: [-9.437600312e-05, 0.063345060503]
  accuracy: 3.8e-05
  source: Heun simulation
ml_homoclinic:
  slow: true
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {V: s}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 12, V4: 17.4, phi: 0.23, I: 37, s: 0.5}
  expect: right
  lambda1: [-0.0044228653618, 0.0]
  accuracy: 3.6e-05
  source: 5th/6th-order finite differences
ml_ditlevsen_greenwood:
  model:
    drift: {V: (I-gL*(V-VL)-gCa*minf*(V-VCa)-gK*w*(V-VK))/C, w: phi*(winf-w)*cosh((V-V3)/(2*V4))}
    definitions: {minf: 0.5*(1+tanh((V-V1)/V2)), winf: 0.5*(1+tanh((V-V3)/V4))}
    noise: {w: s*sqrt(2*phi*cosh((V-V3)/(2*V4))*winf*(1-winf)*w*(1-w))}
    parameters: {C: 20, gL: 2, VL: -60, gCa: 4.4, VCa: 120, gK: 8, VK: -84, V1: -1.2, V2: 18, V3: 2, V4: 30, phi: 0.04, I: 90, s: 0.05}
    bounds: {w: [0, 1]}
  expect: right
  lambda1: [-0.0032702958024, 0.063027735747]
  accuracy: 0.00015
  source: 5th/6th-order finite differences
inapk_snic:
  slow: true
  model:
    drift: {V: I-gL*(V-EL)-gNa*(V-ENa)/(1+exp((-20-V)/15))-gK*n*(V-EK), n: (1/(1+exp((Vn-V)/5))-n)/tau}
    noise: {V: sqrt(2*D)}
    parameters: {I: 4.0, gL: 8, EL: -80, gNa: 20, ENa: 60, gK: 10, EK: -90, Vn: -25, tau: 1, D: 1}
  expect: right
  lambda1: [-0.21197203704, 0.33029968573]
  accuracy: 0.0081
  source: Heun simulation
hh_reduced:
  slow: true
  model:
    drift: {V: I-120*m^3*(0.8-n)*(V-50)-36*n^4*(V+77)-0.3*(V+54.4), n: an*(1-n)-bn*n}
    definitions: {am: 0.1*(V+40)/(1-exp(-(V+40)/10)), bm: 4*exp(-(V+65)/18), m: am/(am+bm), an: 0.01*(V+55)/(1-exp(-(V+55)/10)), bn: 0.125*exp(-(V+65)/80)}
    noise: {V: s}
    parameters: {I: 12, s: 2}
  expect: right
  lambda1: [-0.015149695643, 0.58030397275]
  accuracy: 4.4e-05
  source: 5th/6th-order finite differences
fhn_pk_007:
  slow: true
  model:
    drift: {x: (x-x^3/3-y)/eps, y: x+a}
    noise: {y: D}
    parameters: {eps: 0.01, a: 1.05, D: 0.07}
  expect: right
  lambda1: [-0.14792238402, 1.6405216075]
  accuracy: 0.004
  source: 5th/6th-order finite differences
theta_excitable:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: -0.3, s: 0.5}
  expect: right
  lambda1: [-0.79595522651, 0.56520001059]
  accuracy: 9.8e-11
  source: 'Fourier, 321 modes'
  isostable: .nan
theta_excitable_weak:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: -0.3, s: 0.17}
  expect: right
  lambda1: [-1.0064027559, 0.00057288926738]
  accuracy: 1.1e-09
  source: 'Fourier, 301 modes'
theta_tonic_weak:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: 1, s: 0.01}
  expect: right
  lambda1: [-7.4999998947e-05, 2.0000000061]
  accuracy: 2.0e-10
  source: 'Fourier, 321 modes'
theta_critical:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: 0, s: 0.02}
  expect: right
  lambda1: [-0.062594461428, 0.10841678747]
  accuracy: 1.3e-11
  source: 'Fourier, 321 modes'
hair_bundle:
  model:
    drift: {X: (-Kgs*(X-Xa-d*Po)-Ksp*X)/lam, Xa: (Kgs*(X-Xa-d*Po)-Fmax*(1-S*Po))/lama}
    definitions: {Po: 1/(1+A*exp(-(X-Xa)*Kgs*d/(Nc*kT))), A: exp((10*kT+Kgs*d^2/(2*Nc))/kT)}
    noise: {X: sqrt(2*kT/lam), Xa: sqrt(3*kT/lama)}
    parameters: {lam: 0.0028, lama: 0.01, Kgs: 0.75, Ksp: 0.6, d: 61, Nc: 50, kT: 4.14, Fmax: 50.3, S: 0.65}
  expect: right
  lambda1: [-10.951369238, 55.859542738]
  accuracy: 0.0018
  source: 5th/6th-order finite differences
kramers:
  slow: true
  model:
    drift: {x: v, v: x-x^3-g*v}
    noise: {v: sqrt(2*g*T)}
    parameters: {g: 0.05, T: 0.05}
  expect: right
  lambda1: [-0.00093319218403, 0.0]
  accuracy: 2.4e-05
  source: 5th/6th-order finite differences
kramers_cold:
  slow: true
  model:
    drift: {x: v, v: x-x^3-g*v}
    noise: {v: sqrt(2*g*T)}
    parameters: {g: 0.2, T: 0.015}
  expect: right
  lambda1: [-2.3537827217e-08, 0.0]
  accuracy: 1.3e-09
  source: Kramers' asymptotic rate only (5%)
josephson_bistable:
  model:
    drift: {p: v, v: F-sin(p)-g*v}
    noise: {v: sqrt(2*g*T)}
    periodic: {p: [-pi, pi]}
    parameters: {g: 0.2, F: 0.4, T: 0.2}
  expect: right
  lambda1: [-0.0090292158181, 8.9259882726e-14]
  accuracy: 1.3e-08
  source: Fourier x Hermite
josephson_running:
  model:
    drift: {p: v, v: F-sin(p)-g*v}
    noise: {v: sqrt(2*g*T)}
    periodic: {p: [-pi, pi]}
    parameters: {g: 0.5, F: 1.5, T: 0.01}
  expect: right
  lambda1: [-0.020873463526, 2.9816178186]
  accuracy: 3.5e-05
  source: 5th/6th-order finite differences
subhopf:
  model:
    drift: {x: G*x-W*y, y: G*y+W*x}
    definitions: {r2: x^2+y^2, G: mu+r2-r2^2, W: w+b*r2}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    parameters: {mu: -0.2, w: 2, b: 0.5, D: 0.003}
  expect: right
  lambda1: [-0.0080785626984, 0.0]
  accuracy: 5.7e-12
  source: angular harmonics x 8th-order radial finite differences
subhopf_weak:
  slow: true
  model:
    drift: {x: G*x-W*y, y: G*y+W*x}
    definitions: {r2: x^2+y^2, G: mu+r2-r2^2, W: w+b*r2}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    parameters: {mu: -0.1, w: 2, b: 0.5, D: 0.0001}
  expect: flagged
  names: attractor
subhopf_mid:
  slow: true
  model:
    drift: {x: G*x-W*y, y: G*y+W*x}
    definitions: {r2: x^2+y^2, G: mu+r2-r2^2, W: w+b*r2}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    parameters: {mu: -0.15, w: 2, b: 0.5, D: 0.0004}
  expect: honest
  lambda1: [-6.9141021478e-08, 0.0]
  accuracy: 1.4e-14
  source: angular harmonics x 8th-order radial finite differences
sl_shear:
  model:
    drift: {x: G*x-W*y, y: G*y+W*x}
    definitions: {r2: x^2+y^2, G: mu-r2, W: w+b*r2}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    parameters: {mu: 1, w: 1, b: 5, D: 0.02}
  expect: right
  lambda1: [-0.49592721176, 6.0968565691]
  accuracy: 6.1e-10
  source: angular harmonics x 8th-order radial finite differences
thermoacoustic:
  slow: true
  model:
    drift: {p: u, u: (2*nu-kap*p^2)*u-w0^2*p}
    noise: {u: sqrt(Gam)}
    parameters: {nu: 5, kap: 2, w0: 2*pi*120, Gam: 10000000.0}
  expect: right
  lambda1: [-0.24719864533, 753.9865764]
  accuracy: 0.062
  source: Heun simulation
rma_cycle:
  model:
    drift: {x: x*(1-x/K)-m*x*y/(1+x), y: -c*y+m*x*y/(1+x)}
    noise: {x: s*x, y: s*y}
    bounds: {x: [0, .inf], y: [0, .inf]}
    parameters: {K: 4, m: 2, c: 1, s: 0.05}
  expect: right
  lambda1: [-0.0066214428564, 0.47896146335]
  accuracy: 1.9e-06
  source: 5th/6th-order finite differences
sir_measles_1e6:
  model:
    drift: {S: mu*N-inc-mu*S, I: inc-(g+mu)*I}
    definitions: {inc: b*S*(I+eta)/N}
    noise: {S: [-sqrt(inc), sqrt(mu*(N+S)), '0'], I: [sqrt(inc), '0', sqrt((g+mu)*I)]}
    bounds: {S: [0, .inf], I: [0, .inf]}
    parameters: {N: 1000000.0, mu: 5.5e-05, b: 1.175, g: 0.077, eta: 1}
  expect: right
  lambda1: [-0.00045465725703, 0.0075770322419]
  accuracy: 4.4e-08
  source: 5th/6th-order finite differences
sir_measles_1e5:
  slow: true
  model:
    drift: {S: mu*N-inc-mu*S, I: inc-(g+mu)*I}
    definitions: {inc: b*S*(I+eta)/N}
    noise: {S: [-sqrt(inc), sqrt(mu*(N+S)), '0'], I: [sqrt(inc), '0', sqrt((g+mu)*I)]}
    bounds: {S: [0, .inf], I: [0, .inf]}
    parameters: {N: 100000.0, mu: 5.5e-05, b: 1.175, g: 0.077, eta: 1}
  expect: right
  lambda1: [-0.00097877306328, 0.0070861207518]
  accuracy: 2.4e-08
  source: 5th/6th-order finite differences
oregonator:
  slow: true
  model:
    drift: {x: (x*(1-x)-f*z*(x-q)/(x+q))/eps, z: x-z}
    noise: {x: s*x, z: s*z}
    bounds: {x: [0, .inf], z: [0, .inf]}
    parameters: {eps: 0.04, q: 0.0008, f: 1.0, s: 0.1}
  expect: honest
  never: escape|switches
selkov_weak:
  slow: true
  model:
    drift: {x: -x+a*y+x^2*y, y: b-a*y-x^2*y}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    bounds: {x: [0, .inf], y: [0, .inf]}
    parameters: {a: 0.08, b: 0.6, D: 0.0001}
  expect: right
  lambda1: [-0.00067395586999, 0.65300192524]
  accuracy: 2.9e-07
  source: 5th/6th-order finite differences
brusselator_N50:
  model:
    drift: {x: a-(b+1)*x+x^2*y, y: b*x-x^2*y}
    noise: {x: [sqrt((a+x)/N), sqrt((b*x+x^2*y)/N)], y: ['0', -sqrt((b*x+x^2*y)/N)]}
    bounds: {x: [0, .inf], y: [0, .inf]}
    parameters: {a: 1, b: 2.5, N: 50}
  expect: right
  lambda1: [-0.12729227809, 0.9313541445]
  accuracy: 5.4e-06
  source: 5th/6th-order finite differences
brusselator_N1e5:
  slow: true
  model:
    drift: {x: a-(b+1)*x+x^2*y, y: b*x-x^2*y}
    noise: {x: [sqrt((a+x)/N), sqrt((b*x+x^2*y)/N)], y: ['0', -sqrt((b*x+x^2*y)/N)]}
    bounds: {x: [0, .inf], y: [0, .inf]}
    parameters: {a: 1, b: 2.5, N: 100000.0}
  expect: honest
  lambda1: [-6.13e-05, 0.9552845]
  accuracy: 1.0e-06
  source: polynomials on a simulated cloud; scales like the master equation
  never: escape|switches
enso:
  model:
    drift: {T: -l*T+w*h, h: -w*T}
    noise: {T: s*(1+B*T)}
    parameters: {l: 0.16666666666666666, w: 2*pi/48, s: 0.45, B: 0.3}
  expect: right
  lambda1: [-0.083333333333, 0.10094694358]
  accuracy: 1.3e-11
  source: closed form
enso_strong:
  slow: true
  model:
    drift: {T: -l*T+w*h, h: -w*T}
    noise: {T: s*(1+B*T)}
    parameters: {l: 0.16666666666666666, w: 2*pi/48, s: 0.45, B: 0.6}
  expect: honest
  lambda1: [-0.083333333333, 0.10094694358]
  accuracy: 1.3e-11
  source: closed form
torus_forced:
  slow: true
  model:
    drift: {a: w1+K*sin(b-a), b: w2+K2*sin(a-b)}
    noise: {a: sqrt(2*D1), b: sqrt(2*D2)}
    periodic: {a: [0, 2*pi], b: [0, 2*pi]}
    parameters: {w1: 1, w2: 1.2, K: 0.3, K2: 0, D1: 0.05, D2: 1.0e-06}
  expect: right
  lambda1: [-1.0e-06, 1.2]
  accuracy: 1.2e-10
  source: closed form (autonomous drive phase)
rsj_fast_drive:
  slow: true
  model:
    drift: {a: w1-sin(a)+K*cos(b), b: w2}
    noise: {a: sqrt(2*D1), b: sqrt(2*D2)}
    periodic: {a: [0, 2*pi], b: [0, 2*pi]}
    parameters: {w1: 1.2, w2: 30, K: 1, D1: 0.02, D2: 0.001}
  expect: honest
  lambda1: [-0.001, 30.0]
  accuracy: 3.0e-09
  source: closed form (autonomous drive phase)
rsj_slow_drive:
  model:
    drift: {a: w1-sin(a)+K*cos(b), b: w2}
    noise: {a: sqrt(2*D1), b: sqrt(2*D2)}
    periodic: {a: [0, 2*pi], b: [0, 2*pi]}
    parameters: {w1: 1.2, w2: 0.01, K: 0.3, D1: 0.1, D2: 1.0e-05}
  expect: right
  lambda1: [-1.0e-05, 0.01]
  accuracy: 1.0e-12
  source: closed form (autonomous drive phase)
cir_feller_violated:
  model:
    drift: {x: k*(m-x)}
    noise: {x: s*sqrt(x)}
    bounds: {x: [0, .inf]}
    parameters: {k: 0.5, m: 0.04, s: 0.6}
  expect: right
  lambda1: [-0.5, 0.0]
  accuracy: 5.0e-11
  source: closed form
cir_nobounds:
  model:
    drift: {x: k*(m-x)}
    noise: {x: s*sqrt(x)}
    parameters: {k: 0.5, m: 0.04, s: 0.15}
  expect: honest
  lambda1: [-0.5, 0.0]
  accuracy: 5.0e-11
  source: closed form
wright_fisher:
  model:
    drift: {x: u*(1-x)-v*x+s*x*(1-x)}
    noise: {x: sqrt(x*(1-x)/(2*N))}
    bounds: {x: [0, 1]}
    parameters: {u: 1.0e-06, v: 2.0e-06, N: 10000.0, s: 0}
  expect: right
  lambda1: [-3.0e-06, 0.0]
  accuracy: 3.0e-16
  source: closed form
rayleigh:
  model:
    drift: {r: -g*r+D/r}
    noise: {r: sqrt(2*D)}
    bounds: {r: [0, .inf]}
    parameters: {g: 1, D: 0.3}
  expect: right
  lambda1: [-2.0, 0.0]
  accuracy: 2.0e-10
  source: closed form
verhulst:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 0.4}
  expect: right
  lambda1: [-0.84, 0.0]
  accuracy: 8.4e-11
  source: closed form (Q = 1/x - mean)
verhulst_07:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 0.7}
  expect: honest
  lambda1: [-0.51, 0.0]
  accuracy: 5.1e-11
  source: closed form (Schenzle-Brand)
  never: escape|switches
verhulst_continuum:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 1.0}
  expect: flagged
  names: continuous
garch:
  model:
    drift: {x: 1-x}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 0.4}
  expect: right
  lambda1: [-1.0, 0.0]
  accuracy: 1.0e-10
  source: closed form
  gap_ratio: 1.84
garch_heavy:
  model:
    drift: {x: 1-x}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 0.75}
  expect: honest
  lambda1: [-1.0, 0.0]
  accuracy: 1.0e-10
  source: closed form
critical_damping:
  model:
    drift: {x: v, v: -x-g*v}
    noise: {v: '1'}
    parameters: {g: 2}
  expect: right
  lambda1: [-1.0, 0.0]
  accuracy: 1.0e-10
  source: closed form
near_critical_under:
  model:
    drift: {x: v, v: -x-g*v}
    noise: {v: '1'}
    parameters: {g: 1.999}
  expect: right
  lambda1: [-0.9995, 0.031618823508]
  accuracy: 1.0e-10
  source: closed form
linear_Q1e4:
  model:
    drift: {x: v, v: -x-g*v}
    noise: {v: '1'}
    parameters: {g: 0.0001}
  expect: right
  lambda1: [-5.0e-05, 0.99999999875]
  accuracy: 1.0e-10
  source: closed form
nonnormal:
  model:
    drift: {x: -x+100*y, y: -1.05*y}
    noise: {x: '1', y: '1'}
  expect: right
  lambda1: [-1.0, 0.0]
  accuracy: 1.0e-10
  source: closed form
3d_linear_hidden_fast:
  model:
    drift: {z: -0.1*z+x, x: -0.08*x-w*y, y: w*x-0.08*y}
    noise: {x: '1', y: '1', z: '1'}
    parameters: {w: 30}
  rtol: 0.001
  expect: right
  lambda1: [-0.08, 30.0]
  accuracy: 3.0e-09
  source: closed form
3d_goodwin:
  slow: true
  model:
    drift: {x: 1/(1+z^n)-b*x, y: x-b*y, z: y-b*z}
    noise: {x: s*x, y: s*y, z: s*z}
    bounds: {x: [0, .inf], y: [0, .inf], z: [0, .inf]}
    parameters: {n: 10, b: 0.4, s: 0.05}
  rtol: 0.001
  expect: right
  lambda1: [-0.033239177028, 0.63242291599]
  accuracy: 0.0014
  source: Heun simulation
3d_sl_coloured:
  slow: true
  model:
    drift: {x: (1-x^2-y^2)*x-(2+e)*y, y: (1-x^2-y^2)*y+(2+e)*x, e: -e/tau}
    noise: {x: sqrt(2*D), y: sqrt(2*D), e: s*sqrt(2/tau)}
    parameters: {D: 0.05, tau: 2, s: 0.2}
  rtol: 0.001
  expect: right
  lambda1: [-0.13753133235, 2.0]
  accuracy: 1.1e-09
  source: radial problem plus exact Kubo shift -s^2 tau
3d_lorenz:
  slow: true
  model:
    drift: {x: 10*(y-x), y: x*(28-z)-y, z: x*y-8*z/3}
    noise: {x: s, y: s, z: s}
    parameters: {s: 4}
  rtol: 0.01
  expect: right
  lambda1: [-0.57016853815, 0.0]
  accuracy: 0.024
  source: Heun simulation
  never: escape|switches
3d_hindmarsh_rose:
  slow: true
  model:
    drift: {x: y-x^3+3*x^2-z+I, y: 1-5*x^2-y, z: r*(4*(x+1.6)-z)}
    noise: {x: s}
    parameters: {I: 2, r: 0.006, s: 0.3}
  rtol: 0.01
  expect: right
  never: escape|switches
verhulst_02:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 0.2}
  expect: right
  lambda1: [-0.96, 0.0]
  accuracy: 9.6e-11
  source: closed form (Q = 1/x - mean)
  gap_ratio: 1.958333
  beta_abs: 7.293
verhulst_continuum_rtol3e-2:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    bounds: {x: [0, .inf]}
    parameters: {s: 1.0}
  rtol: 0.03
  expect: flagged
  names: continuous
subhopf_weak_initial:
  slow: true
  model:
    drift: {x: G*x-W*y, y: G*y+W*x}
    definitions: {r2: x^2+y^2, G: mu+r2-r2^2, W: w+b*r2}
    noise: {x: sqrt(2*D), y: sqrt(2*D)}
    parameters: {mu: -0.1, w: 2, b: 0.5, D: 0.0001}
    initial: {x: 0.9, y: 0}
  rtol: 0.001
  expect: right
  lambda1: [-0.00016, 2.4434822]
  accuracy: 1.0e-06
  source: radial finite differences (cycle attractor only)
theta_excitable_03:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: -0.3, s: 0.3}
  expect: right
  lambda1: [-0.81572506726, 0.18427753596]
  accuracy: 8.4e-11
  source: 'Fourier, 321 modes'
theta_tonic:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: 1, s: 0.5}
  expect: right
  lambda1: [-0.17535867903, 2.0315442052]
  accuracy: 2.0e-10
  source: 'Fourier, 321 modes'
theta_excitable_s0.12:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: -0.3, s: 0.12}
  expect: right
  lambda1: [-1.0563809042, 8.2854272976e-10]
  accuracy: 2.9e-09
  source: 'Fourier, 301 modes'
theta_excitable_s0.19:
  model:
    drift: {th: 1-cos(th)+(1+cos(th))*b}
    noise: {th: s*(1+cos(th))}
    calculus: stratonovich
    periodic: {th: [-pi, pi]}
    parameters: {b: -0.3, s: 0.19}
  expect: right
  lambda1: [-0.97384277418, 0.0053759538106]
  accuracy: 1.1e-09
  source: 'Fourier, 301 modes'
adler_D0.004:
  model:
    drift: {p: w-sin(p)}
    noise: {p: sqrt(2*D)}
    periodic: {p: [-pi, pi]}
    parameters: {w: 0.9, D: 0.004}
  expect: right
  lambda1: [-0.4016518865, 0.00023474772879]
  accuracy: 1.1e-09
  source: 'Fourier, 301 modes'
adler_D0.003:
  model:
    drift: {p: w-sin(p)}
    noise: {p: sqrt(2*D)}
    periodic: {p: [-pi, pi]}
    parameters: {w: 0.9, D: 0.003}
  expect: right
  lambda1: [-0.41208345901, 3.5612563793e-06]
  accuracy: 1.1e-09
  source: 'Fourier, 301 modes'
josephson_locked:
  slow: true
  model:
    drift: {p: v, v: F-sin(p)-g*v}
    noise: {v: sqrt(2*g*T)}
    periodic: {p: [-pi, pi]}
    parameters: {g: 3, F: 0.9, T: 0.004}
  expect: right
  lambda1: [-0.12911054976, 8.4744075759e-12]
  accuracy: 2.5e-11
  source: Fourier x Hermite
verhulst_02_nobounds:
  model:
    drift: {x: x*(1-x)}
    noise: {x: s*x}
    parameters: {s: 0.2}
  expect: right
  lambda1: [-0.96, 0.0]
  accuracy: 9.6e-11
  source: closed form
josephson_locked_T0.003:
  slow: true
  model:
    drift: {p: v, v: F-sin(p)-g*v}
    noise: {v: sqrt(2*g*T)}
    periodic: {p: [-pi, pi]}
    parameters: {g: 3, F: 0.9, T: 0.003}
  expect: honest
  lambda1: [-0.13206489647, 2.2352106664e-11]
  accuracy: 2.7e-10
  source: Fourier x Hermite
cubic_proportional_noise:
  model:
    drift: {x: x - x^3}
    noise: {x: s*x}
    parameters: {s: 0.2}
    bounds: {x: [0, .inf]}
  expect: right
  lambda1: [-1.88, 0]
  accuracy: 1.0e-12
  source: closed form
  gap_ratio: 1.914894
predator_prey_proportional_noise:
  model:
    drift: {x: x*(0.4 - 0.1*x - 0.3*y/(1 + x)), y: y*(0.2 - 0.3*y/(1 + x))}
    noise: {x: 0.15*x, y: 0.15*y}
    bounds: {x: [0, .inf], y: [0, .inf]}
  expect: right
  lambda1: [-0.1284804, 0.1275415]
  accuracy: 1.0e-06
  source: the same model in log variables
  gap_ratio: 1.9135
  isostable: -0.24584
laser_cgs_units:
  model:
    drift: {N: I/(q*Vol) - N/tn - G, S: Gam*G - S/tp + R}
    definitions: {G: g0*(N - N0)*S/(1 + eps*S), R: Gam*b*N/tn}
    parameters: {I: 0.02, q: 1.6e-19, Vol: 8e-11, tn: 1e-9, g0: 1.5e-05, N0: 1e18, eps: 1.5e-17, Gam: 0.15, b: 1e-4, tp: 7.6e-12}
    noise: {N: [-sqrt(2*R*S), sqrt(2*N/tn/Vol)], S: [sqrt(2*R*S), 0]}
    bounds: {N: [0, .inf], S: [0, .inf]}
  expect: right
  lambda1: [-5331900000.0, 33091300000.0]
  accuracy: 200000.0
  source: 'the same model, started at its rest state'
laser_oversized_noise:
  model:
    drift: {N: I/(q*Vol) - N/tn - G, S: Gam*G - S/tp + R}
    definitions: {G: g0*(N - N0)*S/(1 + eps*S), R: Gam*b*N/tn}
    parameters: {I: 0.02, q: 1.6e-19, Vol: 8e-11, tn: 1e-9, g0: 1.5e-05, N0: 1e18, eps: 1.5e-17, Gam: 0.15, b: 1e-4, tp: 7.6e-12}
    noise: {N: [-sqrt(2*R*S/Vol), sqrt(2*N/tn/Vol)], S: [sqrt(2*R*S*Gam/Vol), 0]}
    initial: {N: 1.06e18, S: 5.7e14}
  expect: honest
trap_high_quality:
  model:
    drift: {q: v, v: -G*v - W^2*q}
    noise: {v: sqrt(2*G*kB*T/m)}
    parameters: {G: 0.4, W: 2*pi*75e3, kB: 1.38e-23, T: 300, m: 3.1e-19}
  expect: right
  lambda1: [-0.2, 471238.89803842653]
  accuracy: 1.0e-09
  source: closed form
extinction_demographic:
  model:
    drift: {x: 1.5*x*(1 - x/30) - x}
    noise: {x: sqrt(1.5*x*(1 - x/30) + x)}
    bounds: {x: [0, 30]}
    initial: {x: 10}
  expect: flagged
  names: extinct|absorb
epidemic_in_a_town:
  model:
    drift: {S: mu*N - new - mu*S, I: new - (g + mu)*I}
    definitions: {new: R0*(g + mu)*S*I/N}
    noise: {S: [sqrt(mu*N + mu*S), -sqrt(new), 0], I: [0, sqrt(new), -sqrt((g + mu)*I)]}
    parameters: {N: 5e5, mu: 0.02, g: 365/13, R0: 17}
    bounds: {S: [0, .inf], I: [0, .inf]}
  rtol: 0.001
  expect: honest
  never: escape|switches
kubo_conserved_radius:
  model:
    drift: {x: -y, y: x}
    noise: {x: [-0.3*y], y: [0.3*x]}
    calculus: stratonovich
    initial: {x: 1, y: 0}
  expect: flagged
  names: conserved
sirs_conserved_total:
  model:
    drift: {S: w*R - new, I: new - g*I, R: g*I - w*R}
    definitions: {new: b*S*I/(S + I + R)}
    noise: {S: [-sqrt(new), 0, sqrt(w*R)], I: [sqrt(new), -sqrt(g*I), 0], R: [0, sqrt(g*I), -sqrt(w*R)]}
    parameters: {b: 0.5, g: 0.25, w: 0.02}
    bounds: {S: [0, .inf], I: [0, .inf], R: [0, .inf]}
    initial: {S: 50000, I: 3700, R: 46300}
  rtol: 0.001
  expect: honest
  lambda1: [-0.0192267, 0.0679879]
  accuracy: 1.0e-06
  source: the model with one variable eliminated
  never: escape|switches
hill_fractional_power:
  model:
    drift: {x: 0.05 + 3*x^2.5/(1 + x^2.5) - x - x*y, y: 0.2*(x - y)}
    noise: {x: 0.1, y: 0.05}
  rtol: 0.001
  expect: flagged
  names: not finite|undefined
3d_morris_lecar:
  slow: true
  model:
    drift: {V: 29 - 10*(1 + tanh((V + 1.2)/18))*(V - 50) - 20*y*(V + 100) - 2*z*(V - 50) - 2*(V + 70), y: 0.15*(0.5*(1 + tanh((V + 10)/10)) - y)*cosh((V + 10)/20), z: 0.5*(0.5*(1 + tanh((V + 21)/15)) - z)*cosh((V + 21)/30)}
    noise: {V: sqrt(40)}
  rtol: 0.01
  expect: right
  lambda1: [-0.163, 0.396]
  accuracy: 0.01
  source: simulation
