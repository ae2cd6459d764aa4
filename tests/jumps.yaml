# Jump processes, with the keys of corpus.yaml. Each lambda1 is a closed form or was confirmed two
# ways (lattices, splines, Fourier series, exact simulation); brusselator_cycle_5000 rests on splines.
#
# expect: dying     status 2, with lambda1 of the quasi-stationary state, and `extinction_rate`
# langevin_lambda1  is good to about 1% of |mu_1|: its noise term had X^2 in place of X (X - 1).
brusselator_cycle_20:
  slow: true
  model:
    counts: {X: a*V, Y: b/a*V}
    jumps: [{rate: a*V, add: {X: 1}}, {rate: X, add: {X: -1}}, {rate: b*X, add: {X: -1, Y: 1}}, {rate: X*(X - 1)*Y/V^2, add: {X: 1, Y: -1}}]
    parameters: {V: 20, a: 1, b: 2.5}
  expect: right
  lambda1: [-0.2178603951, 0.8586758021]
  accuracy: 1.0e-09
  langevin_lambda1: [-0.21924, 0.85979]
brusselator_cycle_100:
  model:
    counts: {X: a*V, Y: b/a*V}
    jumps: [{rate: a*V, add: {X: 1}}, {rate: X, add: {X: -1}}, {rate: b*X, add: {X: -1, Y: 1}}, {rate: X*(X - 1)*Y/V^2, add: {X: 1, Y: -1}}]
    parameters: {V: 100, a: 1, b: 2.5}
  expect: right
  lambda1: [-0.0674288051, 0.9370356452]
  accuracy: 1.0e-09
  langevin_lambda1: [-0.067578, 0.937092]
brusselator_cycle_500:
  slow: true
  model:
    counts: {X: a*V, Y: b/a*V}
    jumps: [{rate: a*V, add: {X: 1}}, {rate: X, add: {X: -1}}, {rate: b*X, add: {X: -1, Y: 1}}, {rate: X*(X - 1)*Y/V^2, add: {X: 1, Y: -1}}]
    parameters: {V: 500, a: 1, b: 2.5}
  expect: right
  lambda1: [-0.012696, 0.95285597]
  accuracy: 3.0e-08
  langevin_lambda1: [-0.0127016, 0.9528591]
brusselator_cycle_5000:
  slow: true
  model:
    counts: {X: a*V, Y: b/a*V}
    jumps: [{rate: a*V, add: {X: 1}}, {rate: X, add: {X: -1}}, {rate: b*X, add: {X: -1, Y: 1}}, {rate: X*(X - 1)*Y/V^2, add: {X: 1, Y: -1}}]
    parameters: {V: 5000, a: 1, b: 2.5}
  rtol: 0.001
  expect: right
  lambda1: [-0.0012288, 0.9550667]
  accuracy: 1.0e-06
predator_prey_a:
  model:
    counts: {X: 50, Y: 40}
    jumps: [{rate: 1*X + 1, add: {X: 1}}, {rate: 1*X*(X - 1)/200, add: {X: -1}}, {rate: 0.02*X*Y, add: {X: -1, Y: 1}}, {rate: 1*Y, add: {Y: -1}}, {rate: 0.5, add: {Y: 1}}]
  expect: right
  lambda1: [-0.1423200189, 0.7958473321]
  accuracy: 1.0e-09
repressilator:
  slow: true
  model:
    counts: {X: 5, Y: 5, Z: 5}
    jumps: [{rate: 20/(1 + (Z/5)^3), add: {X: 1}}, {rate: 20/(1 + (X/5)^3), add: {Y: 1}}, {rate: 20/(1 + (Y/5)^3), add: {Z: 1}}, {rate: X, add: {X: -1}}, {rate: Y, add: {Y: -1}}, {rate: Z, add: {Z: -1}}]
  rtol: 0.001
  expect: right
  lambda1: [-0.2856432204, 1.1786584133]
  accuracy: 1.0e-09
repressilator_double:
  slow: true
  model:
    counts: {X: 10, Y: 10, Z: 10}
    jumps: [{rate: 40/(1 + (Z/10)^3), add: {X: 1}}, {rate: 40/(1 + (X/10)^3), add: {Y: 1}}, {rate: 40/(1 + (Y/10)^3), add: {Z: 1}}, {rate: X, add: {X: -1}}, {rate: Y, add: {Y: -1}}, {rate: Z, add: {Z: -1}}]
  rtol: 0.001
  expect: right
  lambda1: [-0.220693, 1.302013]
  accuracy: 5.0e-05
cycle3_conserved:
  model:
    counts: {A: 40, B: 0, C: 0}
    jumps: [{rate: A, add: {A: -1, B: 1}}, {rate: 2*B, add: {B: -1, C: 1}}, {rate: 1.5*C, add: {C: -1, A: 1}}]
  expect: right
  lambda1: [-2.25, 1.198957880828]
  accuracy: 1.0e-12
bursting_gene_a:
  model:
    counts: {G: 1, P: 60}
    definitions: {H: (P/60)^4}
    jumps: [{rate: (1 - G)*3/(1 + H), add: {G: 1}}, {rate: G*3*H/(1 + H), add: {G: -1}}, {rate: 1*P, add: {P: -1}}, {rate: 40*G, add: {P: geometric(4)}}]
  expect: right
  lambda1: [-2.176200836, 1.938530389]
  accuracy: 1.0e-09
ring_12:
  model:
    counts: {n: 0}
    periodic: {n: [0, 12]}
    jumps: [{rate: 3, add: {n: 1}}, {rate: 0.5, add: {n: -1}}]
  expect: right
  lambda1: [-0.468911086754, 1.25]
  accuracy: 1.0e-12
ring_uneven_8:
  model:
    counts: {n: 0}
    periodic: {n: [0, 8]}
    jumps: [{rate: n + 1, add: {n: 1}}]
  expect: right
  lambda1: [-1.371811181322, 2.148235965024]
  accuracy: 1.0e-12
lif_driven:
  model:
    drift: {v: 1.5 - v}
    noise: {v: sqrt(2*0.05)}
    jumps: [{when: v >= 1, set: {v: 0}}]
  expect: right
  lambda1: [-2.103190251084, 6.226045323286]
  accuracy: 1.0e-11
  firing_rate: 0.972042357126
pif_a:
  model:
    drift: {v: 1}
    noise: {v: sqrt(2*0.02)}
    jumps: [{when: v >= 1, set: {v: 0}}]
  expect: right
  lambda1: [-0.789568352087, 6.28318530718]
  accuracy: 1.0e-12
lif_adaptation:
  slow: true
  model:
    drift: {v: 2.5 - v - a, a: -a/2}
    noise: {v: sqrt(2*0.05)}
    jumps: [{when: v >= 1, set: {v: 0}, add: {a: 0.4}}]
  rtol: 0.001
  expect: right
  lambda1: [-0.6400651, 6.9946023]
  accuracy: 1.0e-06
shot_noise_a:
  slow: true
  model:
    drift: {x: v, v: -0.2*v - x}
    jumps: [{rate: 2, add: {v: 0.3}}]
  expect: right
  lambda1: [-0.1, 0.994987437107]
  accuracy: 1.0e-12
  mean: {x: 0.6}
  variance: {v: 0.45}
kicked_phase_a:
  model:
    drift: {theta: 1 - 0.9*sin(theta)}
    noise: {theta: sqrt(2*0.02)}
    periodic: {theta: [0, 2*pi]}
    jumps: [{rate: 0.5, add: {theta: 0.7}}]
  expect: right
  lambda1: [-0.2991409144, 1.0020839278]
  accuracy: 1.0e-09
kicked_phase_resonant:
  model:
    drift: {theta: 1}
    noise: {theta: sqrt(2*0.001)}
    periodic: {theta: [0, 2*pi]}
    jumps: [{rate: 1, add: {theta: pi/2}}]
  expect: right
  lambda1: [-0.016, 4.0]
  accuracy: 1.0e-12
nap_k_100:
  slow: true
  model:
    drift: {v: 60 - 8*(v + 80) - 20*m*(v - 60) - 10*n/100*(v + 90)}
    counts: {n: 20}
    definitions: {m: 1/(1 + exp((-20 - v)/15)), alpha: 1/(1 + exp((-25 - v)/5))}
    jumps: [{rate: alpha*(100 - n), add: {n: 1}}, {rate: (1 - alpha)*n, add: {n: -1}}]
  expect: right
  lambda1: [-0.03403212, 1.888027653]
  accuracy: 2.0e-09
switching_linear_a:
  slow: true
  model:
    drift: {x: -g*x - w*y, y: w*x - g*y}
    noise: {x: sqrt(0.1), y: sqrt(0.1)}
    counts: {s: 0}
    definitions: {g: 0.1 + 0.2*s, w: 1 + s}
    jumps: [{rate: 2*(1 - s), add: {s: 1}}, {rate: 3*s, add: {s: -1}}]
  rtol: 0.001
  expect: right
  lambda1: [-0.225187964669, 1.378778672595]
  accuracy: 1.0e-12
lif_refractory_a:
  model:
    drift: {v: 1.5 - v}
    noise: {v: sqrt(2*0.05)}
    jumps: [{when: v >= 1, set: {v: 0}, refractory: 0.2}]
  expect: right
  lambda1: [-1.220085859, 5.288923662]
  accuracy: 1.0e-09
pif_continuous_spectrum:
  model:
    drift: {v: 1}
    noise: {v: sqrt(2*0.15)}
    jumps: [{when: v >= 1, set: {v: 0}}]
  expect: flagged
  names: continuous
# By sparse eigenvalues of the whole lattice.
sirs_with_imports:
  slow: true
  model:
    counts: {S: 150, I: 30, R: 120}
    jumps: [{rate: (2*I+0.5)*S/300, add: {S: -1, I: 1}}, {rate: I, add: {I: -1, R: 1}}, {rate: 0.15*R, add: {R: -1, S: 1}}]
  expect: right
  lambda1: [-0.157788747248, 0.287704191924]
  accuracy: 1.0e-10
schloegl:
  model:
    counts: {X: 250}
    jumps: [{rate: 0.015*X*(X-1), add: {X: 1}}, {rate: 1e-4/6*X*(X-1)*(X-2), add: {X: -1}}, {rate: 200, add: {X: 1}}, {rate: 3.5*X, add: {X: -1}}]
  expect: right
  lambda1: [-2.54966490157e-05, 0.0]
  accuracy: 1.0e-10
toggle_switch:
  slow: true
  model:
    counts: {U: 150, V: 2}
    jumps: [{rate: 150/(1+(V/50)^2), add: {U: 1}}, {rate: 150/(1+(U/50)^2), add: {V: 1}}, {rate: U, add: {U: -1}}, {rate: V, add: {V: -1}}]
  expect: right
  lambda1: [-0.000772149357993, 0.0]
  accuracy: 1.0e-10
chain_by_set:
  model:
    counts: {s: 0}
    jumps: [{rate: 1*(s==0), set: {s: 1}}, {rate: 2*(s==1), set: {s: 2}}, {rate: 3*(s==2), set: {s: 3}}, {rate: 1.5*(s==3), set: {s: 0}}, {rate: 0.2*(s==2), set: {s: 0}}]
  expect: right
  lambda1: [-1.9248663328, 1.54025636578]
  accuracy: 1.0e-10
parity_changes_rarely:
  model:
    counts: {X: 500}
    jumps: [{rate: 5000, add: {X: 2}}, {rate: X*(X-1)/50, add: {X: -2}}, {rate: 0.01, add: {X: 1}}]
  expect: right
  lambda1: [-0.019999999954, 0.0]
  accuracy: 1.0e-10
unvisited_attractor:
  model:
    counts: {X: 5}
    jumps: [{rate: 5+200*X^6/(120^6+X^6), add: {X: 1}}, {rate: X, add: {X: -1}}]
  expect: right
  lambda1: [-0.00379499291837, 0.0]
  accuracy: 1.0e-10
  names: lives near X = 19
sirs:
  model:
    counts: {S: 50, I: 10, R: 40}
    jumps: [{rate: (2*I+0)*S/100, add: {S: -1, I: 1}}, {rate: I, add: {I: -1, R: 1}}, {rate: 0.15*R, add: {R: -1, S: 1}}]
  expect: dying
  lambda1: [-0.352083430565, 0.331752637725]
  accuracy: 1.0e-10
  extinction_rate: 0.09740722547
  names: I dies out
two_to_breed:
  model:
    counts: {X: 80}
    jumps: [{rate: 0.05*X*(X-1), add: {X: 1}}, {rate: X+0.0005*X*(X-1)*(X-2), add: {X: -1}}]
  expect: dying
  lambda1: [-0.607372259175, 0.0]
  accuracy: 1.0e-10
  extinction_rate: 0.008612674201
  names: X dies out
moran:
  model:
    counts: {X: 10}
    jumps: [{rate: X*(30-X)/30, add: {X: 1}}, {rate: X*(30-X)/30, add: {X: -1}}]
  expect: dying
  lambda1: [-0.2, 0.0]
  accuracy: 1.0e-10
  extinction_rate: 0.06666666667
  names: absorbed at X = 30
predators_die_out:
  slow: true
  model:
    counts: {X: 30, Y: 25}
    jumps: [{rate: X, add: {X: 1}}, {rate: X*(X-1)/150, add: {X: -1}}, {rate: X*Y/30, add: {X: -1, Y: 1}}, {rate: Y, add: {Y: -1}}]
  expect: dying
  lambda1: [-0.14900928528, 0.787719988395]
  accuracy: 1.0e-10
  extinction_rate: 0.0161448643
  names: Y dies out
# By finite volumes, extrapolated.
lif_in_volts:
  model:
    drift: {v: (-0.045-v)/0.02}
    noise: {v: sqrt(2*0.0004)}
    jumps: [{when: v >= -0.05, set: {v: -0.065}, refractory: 0.002}]
  expect: right
  lambda1: [-63.4334305968, 236.168183649]
  accuracy: 1.3e-04
  firing_rate: 36.28344146
exponential_neuron:
  model:
    drift: {v: (-65-v+2*exp((v+50)/2)+16)/10}
    noise: {v: sqrt(2*0.5)}
    jumps: [{when: v >= 20, set: {v: -60}}]
  expect: right
  lambda1: [-0.0986366106526, 0.240513659883]
  accuracy: 1.3e-06
  firing_rate: 0.03552935427
quadratic_neuron_bistable:
  model:
    drift: {v: v^2-1}
    noise: {v: sqrt(2*0.1)}
    jumps: [{when: v >= 10, set: {v: 1.5}}]
  expect: right
  lambda1: [-0.00890969202507, 0.0]
  accuracy: 1.3e-07
  firing_rate: 7.620284729e-05
# Closed forms.
gene_in_seconds:
  model:
    counts: {M: 0, P: 0}
    jumps: [{rate: 0.01, add: {M: 1}}, {rate: 0.0058*M, add: {M: -1}}, {rate: 0.17*M, add: {P: 1}}, {rate: 1.9e-4*P, add: {P: -1}}]
  expect: right
  lambda1: [-0.00019, 0.0]
  accuracy: 1.0e-12
a_million_molecules:
  model:
    counts: {X: 0}
    jumps: [{rate: 1000000.0, add: {X: 1}}, {rate: X, add: {X: -1}}]
  expect: right
  lambda1: [-1.0, 0.0]
  accuracy: 1.0e-12
seventeenth_harmonic:
  model:
    drift: {p: 1}
    noise: {p: sqrt(2e-5)}
    periodic: {p: [0, 2*pi]}
    jumps: [{rate: 1, add: {p: 2*pi/17}}]
  expect: right
  lambda1: [-0.00289, 17.0]
  accuracy: 1.0e-12
slow_telegraph:
  model:
    drift: {x: s-x}
    counts: {s: 0}
    jumps: [{rate: .2*(1-s), add: {s: 1}}, {rate: .3*s, add: {s: -1}}]
  expect: right
  lambda1: [-0.5, 0.0]
  accuracy: 1.0e-12
self_exciting:
  model:
    drift: {h: 1-h}
    jumps: [{rate: h, add: {h: 0.5}}]
  expect: right
  lambda1: [-0.5, 0.0]
  accuracy: 1.0e-12
normal_kicks:
  model:
    drift: {t1: '1'}
    periodic: {t1: [0, 2*pi]}
    jumps: [{rate: 1, add: {t1: 'normal(0.2,0.5)'}}]
  expect: right
  lambda1: [-0.13509428072842, 1.175325069065196]
  accuracy: 1.0e-12
# Faults.
negative_rate:
  model:
    counts: {X: 10}
    jumps: [{rate: 10-0.7*X, add: {X: 1}}, {rate: 0.1*X, add: {X: -1}}]
  expect: flagged
  names: Negative rate.*X = 15
below_zero:
  model:
    counts: {X: 10}
    jumps: [{rate: '3', add: {X: 1}}, {rate: 1+X, add: {X: -1}}]
  expect: flagged
  names: X below zero
exponential_growth:
  model:
    counts: {X: 10}
    jumps: [{rate: 2*X, add: {X: 1}}, {rate: X, add: {X: -1}}]
  expect: flagged
  names: 'Exploding counts: X'
finite_time_explosion:
  model:
    counts: {X: 10}
    jumps: [{rate: X^2+1, add: {X: 1}}, {rate: X, add: {X: -1}}]
  expect: flagged
  names: 'Exploding counts: X'
random_walk:
  slow: true
  model:
    counts: {X: 10}
    jumps: [{rate: '1', add: {X: 1}}, {rate: X>0, add: {X: -1}}]
  expect: flagged
  names: X grows without limit
spike_tally:
  model:
    drift: {v: 1.5-v}
    noise: {v: 0.3}
    counts: {n: 0}
    jumps: [{when: v>=1, set: {v: 0}, add: {n: 1}}]
  expect: flagged
  names: n, if it is only a tally
closed_epidemic:
  model:
    counts: {S: 99, I: 1, R: 0}
    jumps: [{rate: 0.03*S*I, add: {S: -1, I: 1}}, {rate: I, add: {I: -1, R: 1}}]
  expect: flagged
  names: Extinction.*I = 0
queue:
  model:
    counts: {n: 0}
    jumps: [{rate: 0.7, add: {n: 1}}, {rate: n>0, add: {n: -1}}]
  expect: flagged
  names: continuous
no_noise:
  model:
    drift: {v: 1.5-v}
    jumps: [{when: v>=1, set: {v: 0}}]
  expect: flagged
  names: Zero noise
drifting_away:
  model:
    drift: {v: '-0.2'}
    noise: {v: 0.3}
    jumps: [{when: v>=1, set: {v: 0}}]
  expect: flagged
  names: escape along v
undamped_harmonics:
  slow: true
  model:
    drift: {v: 1.2+s-v}
    counts: {s: 0}
    jumps: [{rate: 2*(1-s), add: {s: 1}}, {rate: 2*s, add: {s: -1}}, {when: v>=1, set: {v: 0}}]
  expect: flagged
  names: No mode is the slowest
reset_beyond_threshold:
  model:
    drift: {v: 1.5 - v}
    noise: {v: 0.3}
    jumps: [{when: v >= 1, set: {v: 2*v}}]
  expect: flagged
  names: reset lies at or beyond
rare_switching:
  model:
    counts: {X: 100}
    jumps: [{rate: 100 + 900*X^8/(500^8 + X^8), add: {X: 1}}, {rate: X, add: {X: -1}}]
  expect: flagged
  names: several attractors
